// Snapshots: whole copies of an LP's state, recycled so that a new one reuses the buffers of an old one.
#pragma once

#include <array>
#include <vector>

#include "engine/core/worker_state.hpp"

namespace warpline::detail {

/// Weighing a state takes longer than copying it, so a snapshot counts against the budget at the weight that its LP
/// had when last sampled.
class SnapshotPool {
 public:
  explicit SnapshotPool(WorkerState& worker);
  ~SnapshotPool() { free_spares(); }
  SnapshotPool(const SnapshotPool&) = delete;
  SnapshotPool& operator=(const SnapshotPool&) = delete;

  /// Whether the budget has room for a snapshot of the LP's state.
  bool has_room(Lp lp, const void* state);
  /// `state` is the LP's own, or another snapshot of it.
  void* take(Lp lp, const void* state);
  /// An abandoned one may be torn. Null is ignored.
  void release(void* snapshot, Fate fate = Fate::undone);
  /// Overwrites `state`, which is torn if its event was abandoned.
  void restore(void* state, const void* snapshot, Fate fate) const;

  double seconds_to_take(Lp lp) const { return process_.copy_cost(lp).seconds; }
  void keep_spares(bool keep) { keeps_spares_ = keep; }
  void free_spares();

 private:
  std::size_t& weight(void* snapshot) const {
    return *reinterpret_cast<std::size_t*>(static_cast<std::byte*>(snapshot) + weight_offset_);
  }
  std::vector<void*>& spares_for(std::size_t bytes) { return spares_[std::bit_width(bytes)]; }
  template <class Read>
  auto reading_state(Lp lp, Read read);
  void* sample_and_copy(Lp lp, const void* state);
  void* copy(const void* state, std::size_t bytes);
  void free(void* snapshot, Fate fate);

  WorkerState& worker_;
  const Process& process_;
  const ValueOps& ops_;
  std::size_t weight_offset_;
  std::size_t bytes_;
  HeapMeter heap_meter_;
  bool keeps_spares_ = true;
  std::uint64_t refusals_ = 0;
  std::array<std::vector<void*>, 65> spares_;  // by the order of their weight, so that the buffers tend to fit
};

}  // namespace warpline::detail
