// The ranks on this machine, which share its cores, its memory and the limits of their cgroups.
#pragma once

#include "engine/transport/transport.hpp"
#include "memory/machine.hpp"
#include "sched/placement/pinning.hpp"

namespace warpline::detail {

class Neighbours {
 public:
  struct Rank {
    pid_t process = 0;
    CpuList allowed;
    std::vector<Limit> memory;
    std::vector<Limit> cores;
  };

  Neighbours() = default;
  Neighbours(std::vector<Rank> ranks, unsigned self) : ranks_(std::move(ranks)), self_(self) {}
  /// All ranks call it together.
  static Neighbours meet(Transport& transport);

  std::uint64_t memory_share() const { return share_of(&Rank::memory); }
  /// Whether the ranks under some limit have nearly reached it, so that the system would soon kill one.
  bool is_memory_full(std::uint64_t own_resident) const;
  /// With `threads` 0 it is this rank's share of the cores and of their quota.
  PinPlan plan_threads(const CoreMap& cores, unsigned threads) const;

 private:
  using Limits = std::vector<Limit> Rank::*;

  std::vector<const Rank*> sharers(Limits limits, const Limit& limit) const;
  std::uint64_t share_of(Limits limits) const;

  std::vector<Rank> ranks_;
  unsigned self_ = 0;
};

}  // namespace warpline::detail
