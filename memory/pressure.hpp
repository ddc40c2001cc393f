// How a job responds as its memory budget fills.
#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/base/tuning.hpp"
#include "memory/budget.hpp"

namespace warpline::detail {

/// The bytes in use, on the rank that is fullest.
struct Usage {
  std::int64_t used = 0;
  std::int64_t budget = 1;

  static Usage of(const MemoryBudget& budget) { return {budget.used(), budget.limit()}; }
  double fill() const { return static_cast<double>(used) / static_cast<double>(budget); }
};

enum class Pressure : std::uint8_t {
  none,
  some,      // keep no spare buffers or committed snapshots
  high,      // hold back optimism and send messages back
  critical,  // undo all speculation; if that is not enough, the model does not fit
};

inline Pressure pressure_of(const Usage& usage) {
  const double fill = usage.fill();
  if (fill > 1) return Pressure::critical;
  if (fill > tuning::high_pressure) return Pressure::high;
  return fill > tuning::some_pressure ? Pressure::some : Pressure::none;
}

/// Whether a worker may take this much to undo an event with. Each of the others may be about to take as much.
inline bool has_room_to_save(std::size_t bytes, const MemoryBudget& budget, unsigned threads) {
  return bytes <= tuning::small_snapshot_bytes ||
         pressure_of({budget.used() + static_cast<std::int64_t>(bytes * threads), budget.limit()}) < Pressure::high;
}

/// What one worker may allocate before the next GVT round. All workers may be sending to the fullest rank, and what
/// they send shows there a few rounds later.
inline std::int64_t allowance(const Usage& usage, unsigned job_workers) {
  return std::max<std::int64_t>((usage.budget - usage.used) / (tuning::rounds_to_see_allocations * job_workers), 1);
}

/// The free bytes that a worker may keep in each of its lists.
inline std::size_t spare_bytes(const Usage& usage, unsigned threads) {
  const std::int64_t share = usage.budget / (std::int64_t{128} * threads);
  return static_cast<std::size_t>(
      std::min(share, std::int64_t{pressure_of(usage) == Pressure::none ? 4096 : 16} << 10));
}

}  // namespace warpline::detail
