#include "engine/job/shortage.hpp"

#include <fmt/format.h>

#include "engine/base/units.hpp"
#include "engine/transport/together.hpp"

namespace warpline::detail {
namespace {

struct Pending {
  std::size_t count = 0;
  std::size_t past_end = 0;
  std::size_t bytes = 0;
  std::optional<Lp> majority;  // the LP that more than half of them are for
};

Pending count_pending(WorkerStates workers) {
  const auto for_each = [&](const auto& visit) {
    for (const auto& worker : workers) worker->pending.for_each([&](Event* event) { visit(*worker, *event); });
  };
  Pending pending;
  // Boyer and Moore's vote, which needs no memory.
  Lp candidate = 0;
  std::size_t lead = 0;
  for_each([&](WorkerState& worker, Event& event) {
    ++pending.count;
    pending.past_end += event.key.time >= worker.process.options.end ? 1 : 0;
    pending.bytes += worker.events.charged_for(event);
    if (lead == 0) candidate = event.to;
    event.to == candidate ? ++lead : --lead;
  });
  std::size_t votes = 0;
  for_each([&](WorkerState&, const Event& event) { votes += event.to == candidate ? 1 : 0; });
  if (2 * votes > pending.count) pending.majority = candidate;
  return pending;
}

std::string describe_contents(const Population& population, std::int64_t used) {
  const Process& process = population.workers().front()->process;
  const Pending pending = count_pending(population.workers());
  std::string events = fmt::format("{} pending events", pending.count);
  if (pending.majority && process.model.size > 1) events += fmt::format(", most of them for LP {}", *pending.majority);
  if (2 * pending.past_end > pending.count) events += fmt::format(" ({} lie past --end)", pending.past_end);

  std::vector<std::pair<std::int64_t, std::string>> parts{
      {pending.bytes, events},
      {population.lps_held() * LpTable::stride(process.model.state), fmt::format("{} states", population.lps_held())},
      {population.result_bytes(), "counters, tallies and other results"}};
  std::int64_t rest = used;
  for (const auto& [bytes, what] : parts) rest -= bytes;
  parts.emplace_back(rest, "the event queue and the engine's other buffers");
  std::sort(parts.rbegin(), parts.rend());
  std::string text;
  for (const auto& [bytes, what] : parts) {
    if (bytes > used / 100) text += fmt::format("\n  {} for {}", describe_bytes(bytes), what);
  }
  return text;
}

}  // namespace

std::string describe_shortage(const Population& population, const Usage& usage, bool on_all_ranks) {
  const WorkerState& first = *population.workers().front();
  const Process& process = first.process;
  Transport& transport = process.platform.transport();
  const std::int64_t used = process.budget.used();
  std::string text;
  if (!on_all_ranks || used == greatest_over_ranks(transport, used)) {
    Time latest = 0;
    for (const auto& worker : population.workers()) latest = std::max(latest, worker->committed.latest);
    text = fmt::format(
        "out of memory: at time {} the model needed at least {}, and the budget is {}; raise --memory. {} held:{}",
        latest, describe_bytes(usage.used), describe_bytes(usage.budget),
        process.ranks > 1 ? fmt::format("Rank {}", process.rank) : "It", describe_contents(population, used));
  }
  return on_all_ranks ? first_over_ranks(transport, text) : text;
}

}  // namespace warpline::detail
