#include "engine/lps/numa.hpp"

#include "engine/core/address_watch.hpp"

namespace warpline::detail {
namespace {

// As between ranks, but on the new thread, whose first touch places the new blocks.
void rebuild(const ValueOps& ops, void* state) {
  AddressWatch watch;
  const Bytes bytes = ops.write_to_bytes(state);
  if (watch.has_found_one()) return;
  ops.destroy(state);
  std::string_view rest = bytes;
  try {
    ops.read(state, rest, Format::current);
  } catch (...) {
    ops.construct(state);
    throw;
  }
}

}  // namespace

void follow_to_numa_nodes(Process& process, const std::vector<std::uint32_t>& earlier) {
  Platform& platform = process.platform;
  // What came from another rank was unpacked by the first thread.
  const auto node_of = [&](unsigned worker) {
    return platform.numa_node(process.is_local(worker) ? worker - process.first_worker() : 0);
  };
  const std::vector<std::uint32_t>& owners = process.layout.owners();
  std::vector<std::size_t> moved;
  for (std::size_t group = 0; group < owners.size(); ++group) {
    if (process.is_local(owners[group]) && node_of(owners[group]) != node_of(earlier[group])) moved.push_back(group);
  }
  if (moved.empty()) return;
  const ValueOps& ops = process.model.state;
  const bool rebuilds = ops.is_archived && ops.destroy != nullptr && !ops.has_shallow_copies;
  platform.on_each_thread([&](unsigned thread) {
    for (const std::size_t group : moved) {
      if (owners[group] != process.first_worker() + thread) continue;
      move_pages_to(process.table.group(group), platform.numa_node(thread));
      if (rebuilds) process.layout.for_each_in_group(group, [&](Lp id) { rebuild(ops, process.state(id)); });
    }
  });
}

}  // namespace warpline::detail
