#include "engine/timewarp/parallel_kernel.hpp"

#include "engine/timewarp/worker.hpp"

namespace warpline::detail {

std::optional<Usage> ParallelKernel::run(std::span<const std::unique_ptr<Runner>> runners, const Segment& segment) {
  Node& node = runners.front()->node;
  const std::vector<Links> links = node.conservative() ? find_links(node.model, node.options.sync, node.layout,
                                                                    node.workers(), node.first_worker(), node.threads())
                                                       : std::vector<Links>(node.threads());
  std::vector<Mailbox> mailboxes(node.threads());
  Coordinator coordinator(node, segment, runners.front()->account);
  std::vector<std::unique_ptr<Worker>> workers(node.threads());
  node.platform.on_each_thread([&](unsigned thread) {
    workers[thread] = std::make_unique<Worker>(*runners[thread], coordinator, mailboxes, links[thread], next_record_);
  });
  node.platform.supervise(runners, [&] { node.platform.drive(workers); });
  for (const auto& worker : workers) next_record_ = std::max(next_record_, worker->close());
  return coordinator.shortage();
}

}  // namespace warpline::detail
