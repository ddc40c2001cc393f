// Why a segment cannot go past some event.
#pragma once

#include <optional>
#include <string>

#include "warpline/detail/key.hpp"
#include "warpline/statistics.hpp"

namespace warpline::detail {

/// Of several, the one with the least key is what a sequential run would have met.
struct Ending {
  StopReason reason = StopReason::model_error;
  Key key;
  std::string message;
  int signal = 0;
  /// Set for a wrong guess, which is no fault of the model: the event reached another LP after only this delay, sooner
  /// than the lookahead in use. The run goes on with a lower one.
  std::optional<Time> short_delay{};
  /// The watchdog cut the event short. If the run gets there, the event was merely slow, and runs again.
  bool timed_out = false;

  bool is_retried() const { return short_delay || timed_out; }
  /// An interruption has a message only if it had to cut an event short.
  bool is_failure() const {
    return reason != StopReason::model_stop && (reason != StopReason::interrupted || !message.empty());
  }

  static Ending wrong_guess(const Key& parent, const Key& child) {
    return {StopReason::model_error, parent, {}, 0, child.time - parent.time};
  }

  template <class Archive>
  void serialize(Archive& archive) {
    archive(reason, key.time, key.step, key.priority, key.sender, key.serial, key.send_time, message, signal,
            short_delay, timed_out);
  }
};

}  // namespace warpline::detail
