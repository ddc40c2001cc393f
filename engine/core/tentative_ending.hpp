// An event that failed, or a stop, which may yet prove not to happen.
#pragma once

#include "engine/core/worker_state.hpp"

namespace warpline::detail {

/// The event stays pending, and the whole worker waits at it: all its other events are later, so none is needed if
/// the ending is real. It is real once GVT reaches it, and forgotten if its LP's past changes first.
class TentativeEnding {
 public:
  explicit TentativeEnding(WorkerState& worker) : worker_(worker) {}

  /// `runs_again` if the event has left no trace, and failed only because it was speculative.
  void hold(Event* event, Ending ending, bool runs_again = false) {
    held_ = {event, worker_.process.lp(event->to).latest, std::move(ending), runs_again};
  }
  void hold_stop(Event* stop) { hold(stop, {StopReason::model_stop, stop->key, {}}); }

  bool is_held() const { return held_.has_value(); }
  bool is_at(const Event* event) const { return held_ && held_->event == event; }
  /// No event from here on may run.
  const Key& limit() const { return held_ ? held_->event->key : last_key; }

  void forget(const Event* event) {
    if (is_at(event)) held_.reset();
  }
  /// For a change to the LP's past that leaves no new record at the end of its history.
  void forget_at(Lp lp) {
    if (held_ && held_->event->to == lp) held_.reset();
  }

  void review(const Key& gvt) {
    if (!held_) return;
    if (worker_.process.lp(held_->event->to).latest != held_->after) return held_.reset();
    if (held_->event->key != gvt) return;
    if (held_->ending.timed_out) worker_.executor.trap.note_false_alarm();
    if (held_->runs_again) {
      held_.reset();
    } else if (!worker_.ending) {
      worker_.ending = held_->ending;
    }
  }

 private:
  struct Held {
    Event* event;
    Sequence after;  // the LP's latest record at the time
    Ending ending;
    bool runs_again;
  };

  WorkerState& worker_;
  std::optional<Held> held_;
};

}  // namespace warpline::detail
