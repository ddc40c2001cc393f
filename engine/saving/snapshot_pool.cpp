#include "engine/saving/snapshot_pool.hpp"

#include <fmt/format.h>

#include <bit>
#include <cstdlib>

#include "memory/pressure.hpp"

namespace warpline::detail {

SnapshotPool::SnapshotPool(WorkerState& worker)
    : worker_(worker),
      process_(worker.process),
      ops_(process_.model.state),
      weight_offset_(round_up(ops_.size, sizeof(std::size_t))),
      bytes_(round_up(weight_offset_ + sizeof(std::size_t), ops_.alignment)) {}

// A damaged container can claim a size that no allocator would give.
template <class Read>
auto SnapshotPool::reading_state(Lp lp, Read read) {
  worker_.executor.trap.last_copied = lp;
  const auto damaged = [lp] { return std::runtime_error(fmt::format("LP {}: {}", lp, damaged_state_advice)); };
  try {
    return read();
  } catch (const std::bad_alloc&) {
    // If there is room for far more than the state has ever needed, memory is not what is wrong.
    void* volatile room = std::malloc(4 * process_.copy_cost(lp).bytes + tuning::resident_slack_bytes);
    if (room == nullptr) throw;
    std::free(room);
    throw damaged();
  } catch (const std::length_error&) {
    throw damaged();
  }
}

bool SnapshotPool::has_room(Lp lp, const void* state) {
  CopyCost& cost = process_.copy_cost(lp);
  const auto weigh = [&] { cost.bytes = reading_state(lp, [&] { return heap_meter_.weigh(ops_, state); }); };
  if (!cost.is_weighed) weigh();
  cost.is_weighed = true;
  if (has_room_to_save(bytes_ + cost.bytes, process_.budget, process_.threads()) || !spares_for(cost.bytes).empty())
    return true;
  // The state may have shrunk.
  if (++refusals_ % tuning::refusals_per_weighing == 0) weigh();
  return false;
}

void* SnapshotPool::take(Lp lp, const void* state) {
  return reading_state(lp, [&] { return sample_and_copy(lp, state); });
}

void* SnapshotPool::sample_and_copy(Lp lp, const void* state) {
  CopyCost& cost = process_.copy_cost(lp);
  const std::uint32_t copies = ++cost.copies;
  if (!std::has_single_bit(copies) && copies % tuning::snapshots_per_sample != 0) return copy(state, cost.bytes);

  const double start = process_.platform.now();
  void* snapshot = copy(state, cost.bytes);
  const auto seconds = static_cast<float>(process_.platform.now() - start);
  // The copy comes first, since it fails at once on a damaged container, which weighing might walk for ever.
  if (copies != 1 || !cost.is_weighed) cost.bytes = heap_meter_.weigh(ops_, state);
  worker_.account.recharge(weight(snapshot), cost.bytes);
  // A sudden rise is more often a preemption than a state that has grown.
  cost.seconds = copies == 1 ? seconds : std::min(seconds, 2 * cost.seconds);
  return snapshot;
}

void* SnapshotPool::copy(const void* state, std::size_t bytes) {
  void* snapshot = nullptr;
  if (std::vector<void*>& spares = spares_for(bytes); spares.empty()) {
    snapshot = worker_.pool.allocate(bytes_);
    ops_.copy(snapshot, state);
  } else {
    snapshot = spares.back();
    spares.pop_back();
    worker_.account.refund(weight(snapshot));
    ops_.assign(snapshot, state);
  }
  worker_.account.charge(weight(snapshot) = bytes);
  return snapshot;
}

void SnapshotPool::release(void* snapshot, Fate fate) {
  if (snapshot == nullptr) return;
  if (fate == Fate::abandoned || !keeps_spares_ || ops_.assign == nullptr) return free(snapshot, fate);
  spares_for(weight(snapshot)).push_back(snapshot);
}

void SnapshotPool::free(void* snapshot, Fate fate) {
  const PhaseScope phase(worker_.executor.trap, Phase::saving);
  worker_.account.refund(weight(snapshot));
  if (fate == Fate::abandoned) {
    worker_.executor.trap.destroy_torn(ops_.destroy, snapshot);
  } else if (ops_.destroy != nullptr) {
    ops_.destroy(snapshot);
  }
  worker_.pool.release(snapshot, bytes_);
}

void SnapshotPool::restore(void* state, const void* snapshot, Fate fate) const {
  if (fate != Fate::abandoned) return overwrite(ops_, state, snapshot);
  worker_.executor.trap.destroy_torn(ops_.destroy, state);
  ops_.copy(state, snapshot);
}

void SnapshotPool::free_spares() {
  for (std::vector<void*>& spares : spares_) {
    for (void* snapshot : std::exchange(spares, {})) free(snapshot, Fate::undone);
  }
}

}  // namespace warpline::detail
