// How far a worker may run ahead of GVT: a moving window in virtual time, and one in events.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "engine/base/tuning.hpp"
#include "warpline/types.hpp"

namespace warpline::detail {

/// The self-tuned window is steered in events, which have no scale, and turned into time by the pace at which this
/// worker's events commit. It narrows when work is wasted and widens when it holds up work that is not. Waste is
/// cheaper than waiting for a slow network, so there it goes by which of the two is greater.
class Throttle {
 public:
  static constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max() / 4;

  struct Progress {
    Time gvt = 0;
    std::uint64_t committed = 0;
    std::uint64_t executed = 0;
    std::uint64_t rolled_back = 0;
    std::uint64_t allocated = 0;  // bytes
    double seconds = 0;
    double waiting_seconds = 0;  // of those, idle and perhaps for the network
  };

  /// The arguments are those of Options.
  Throttle(std::optional<Time> window, std::uint64_t event_window);

  Time width() const { return width_; }
  /// The most uncommitted events.
  std::size_t depth() const;
  /// How many events to run between reports to GVT.
  std::size_t report_period() const;

  void note_blocked() { blocked_ = true; }
  /// The events since the last observation ran in some other way, and say nothing about the window.
  void restart() { restarts_ = true; }
  /// After each GVT round.
  void observe(const Progress& progress);
  /// After a contained crash or loop: narrows the self-tuned window until this many events have committed.
  void back_off(std::uint64_t until_committed);
  bool is_self_tuned() const { return self_tuned_; }
  /// A lasting limit on depth. With 0 only safe events and the one at GVT run.
  void cap(std::size_t events);

 private:
  void steer(const Progress& progress);
  void measure_pace(const Progress& progress);

  bool self_tuned_;
  Time width_;
  std::size_t cap_;
  double events_ = tuning::first_window;
  double affordable_ = 2 * tuning::narrowest_window;  // events, by the memory that each holds
  double deepest_ = tuning::deepest_history;
  double growth_ = tuning::first_window_growth;  // until the first waste
  Time pace_ = never;                            // virtual time per committed event
  bool blocked_ = false;
  std::uint64_t careful_until_ = 0;
  bool restarts_ = false;
  Progress steered_;
  Progress paced_;
};

}  // namespace warpline::detail
