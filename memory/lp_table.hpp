// The states of a process's LPs, each beside the little that the kernel keeps about it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "memory/group_table.hpp"
#include "warpline/detail/event.hpp"
#include "warpline/detail/value_ops.hpp"

namespace warpline::detail {

/// Counts a worker's history records, and never repeats.
using Sequence = std::uint64_t;

struct LpHeader {
  Time time = 0;                        // of its latest event
  Sequence latest = 0;                  // that event's record, if the history still has it
  std::uint32_t serial = first_serial;  // of its next send at that time
  std::uint32_t log = 0;                // its place in the worker's PeriodicSaver, from 1

  std::uint32_t serial_at(Time now) const { return now == time ? serial : first_serial; }
};

class LpTable : public GroupTable {
 public:
  LpTable(const Shape& shape, const ValueOps& state)
      : GroupTable(shape, stride(state)), state_offset_(state_offset(state)) {}

  static std::size_t stride(const ValueOps& state) {
    return round_up(state_offset(state) + state.size, std::max(alignof(LpHeader), state.alignment));
  }

  LpHeader& at(std::size_t position) const { return *reinterpret_cast<LpHeader*>(row(position)); }
  void* state(LpHeader& lp) const { return reinterpret_cast<std::byte*>(&lp) + state_offset_; }

 private:
  static std::size_t state_offset(const ValueOps& state) { return round_up(sizeof(LpHeader), state.alignment); }

  std::size_t state_offset_;
};

}  // namespace warpline::detail
