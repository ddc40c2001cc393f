#include "sched/throttle.hpp"

#include <algorithm>
#include <utility>

#include "engine/base/tuning.hpp"

namespace warpline::detail {

Throttle::Throttle(std::optional<Time> window, std::uint64_t event_window)
    : self_tuned_(!window),
      width_(window.value_or(never)),
      cap_(event_window == 0 ? unlimited : std::min<std::uint64_t>(event_window, unlimited)) {}

std::size_t Throttle::depth() const {
  return self_tuned_ ? std::min(cap_, static_cast<std::size_t>(std::min({2 * events_, affordable_, deepest_}))) : cap_;
}

std::size_t Throttle::report_period() const {
  return std::clamp<std::size_t>(depth() / tuning::reports_per_window, 1, tuning::most_events_per_report);
}

void Throttle::cap(std::size_t events) { cap_ = std::min(cap_, events); }

void Throttle::back_off(std::uint64_t until_committed) {
  if (!self_tuned_) return;
  events_ = std::max(std::min(events_, deepest_) / tuning::narrowing_after_fault, 1.0);
  width_ = events_ * pace_;
  careful_until_ = std::max(careful_until_, until_committed);
}

void Throttle::observe(const Progress& progress) {
  if (!self_tuned_) return;
  if (std::exchange(restarts_, false)) steered_ = paced_ = progress;
  steer(progress);
  measure_pace(progress);
  width_ = events_ * pace_;
}

void Throttle::steer(const Progress& progress) {
  const auto executed = static_cast<double>(progress.executed - steered_.executed);
  if (executed >= tuning::narrowest_window) {
    const double bytes_per_event = static_cast<double>(progress.allocated - steered_.allocated + 1) / executed;
    affordable_ = std::max(tuning::history_bytes / bytes_per_event, tuning::narrowest_window);
  }
  if (executed < std::clamp(events_, tuning::first_window, deepest_)) return;
  const double wasted = waste(progress.rolled_back - steered_.rolled_back, progress.executed - steered_.executed);
  const double idle =
      (progress.waiting_seconds - steered_.waiting_seconds) / std::max(progress.seconds - steered_.seconds, 1e-9);
  const bool may_widen = blocked_ && progress.committed >= careful_until_;
  if (wasted > tuning::low_waste) growth_ = tuning::window_growth;

  if (may_widen && idle > std::max(tuning::idle_share_to_deepen, 2 * wasted)) {
    const double growth = std::max(growth_, std::min(tuning::window_growth * (1 + idle), tuning::first_window_growth));
    events_ = std::min(events_ * growth, tuning::deepest_history_if_idle);
    deepest_ = std::clamp(2 * events_, deepest_, std::min(deepest_ * growth, tuning::deepest_history_if_idle));
  } else if (wasted > std::max(tuning::high_waste, idle)) {
    const double shrinkage = tuning::window_shrinkage * (wasted > 2 * tuning::high_waste ? 2 : 1);
    events_ = std::max(std::min(events_, deepest_) * (1 - shrinkage), std::min(events_, tuning::narrowest_window));
  } else if (may_widen && wasted < tuning::low_waste) {
    events_ = std::min(events_ * growth_, std::max(tuning::widest_window, deepest_));
  }
  if (idle < tuning::idle_share_to_deepen / 4)
    deepest_ = std::max(deepest_ / tuning::window_growth, tuning::deepest_history);
  steered_ = progress;
  blocked_ = false;
}

// Measured over a window's worth of events or of time, whichever comes first, so it follows a jump either way.
void Throttle::measure_pace(const Progress& progress) {
  const Time elapsed = progress.gvt - paced_.gvt;
  const auto committed = static_cast<double>(progress.committed - paced_.committed);
  if (!(elapsed > 0) || (committed < std::min(events_, deepest_) && elapsed < width_)) return;
  pace_ = elapsed / std::max(committed, 1.0);
  paced_ = progress;
}

}  // namespace warpline::detail
