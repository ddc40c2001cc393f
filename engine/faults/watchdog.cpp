#include "engine/faults/watchdog.hpp"

#include <algorithm>

namespace warpline::detail {

// A run is asked to yield after one tick, so one that goes on for longer is in a single handler.
bool Watchdog::watch(std::size_t worker, Trap& trap, double now) {
  constexpr auto relaxed = std::memory_order_relaxed;
  Watch& watch = watches_[worker];
  const std::uint64_t run = trap.runs_.load(relaxed);
  const Phase phase = trap.phase();
  const bool is_in_handler = phase == Phase::model || phase == Phase::serving;
  if (run == watch.run) trap.yield_requested_.store(true, relaxed);

  if (run != watch.run || !is_in_handler) {
    if (watch.seconds > 0 && trap.interrupted_run_.load(relaxed) == watch.run) {
      watch.interrupted_after = watch.seconds;
      least_patience_ = tuning::later_patience_seconds;
    } else {
      longest_completed_ = std::max(longest_completed_, watch.seconds);
    }
    if (trap.false_alarm_.load(relaxed) && trap.false_alarm_.exchange(false, relaxed)) {
      longest_completed_ = std::max(longest_completed_, watch.interrupted_after);
    }
    watch = {run, now, 0, watch.interrupted_after};
    return false;
  }

  watch.seconds = now - watch.since;
  const double patience = std::max(least_patience_, tuning::patience_over_longest_event * longest_completed_);
  if (trap.watched_thread_.load(relaxed) == 0 || watch.seconds < patience) return false;
  trap.overdue_.store(watch.seconds / patience, relaxed);
  trap.overdue_run_.store(run, relaxed);
  return true;
}

void Watchdog::signal(const Trap& trap) { signal_thread(trap.watched_thread_.load(std::memory_order_relaxed)); }

}  // namespace warpline::detail
