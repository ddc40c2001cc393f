// Dynamic load balancing: decides between segments whether LPs should move, and how long to run before asking again.
#pragma once

#include "engine/job/population.hpp"
#include "engine/job/totals.hpp"

namespace warpline::detail {

/// It also notices when one worker alone would be faster than all together, by trying it for a moment.
class Governor {
 public:
  Governor(Node& node, Population& population) : node_(node), population_(population) {}

  double period() const { return period_; }
  /// Otherwise a run in which no worker wastes its time need not be stopped for a review.
  bool is_comparing() const { return mode_ != Mode::parallel || (saves_dearly() && node_.ranks == 1); }
  /// After a segment that ran for `seconds`. All ranks call it together.
  void review(const Totals& totals, double seconds);

 private:
  enum class Mode : std::uint8_t { parallel, trying_alone, alone, trying_parallel };
  struct Stretch {
    double seconds;
    double committed;
    double executed;
    double busiest;  // seconds of committed work
    double mean_busy;

    double rate() const { return committed / seconds; }
  };

  /// Copying large states can cost more than a second core gains, even with nothing rolled back.
  bool saves_dearly() const { return !node_.conservative() && node_.options.state_saving == StateSaving::periodic; }
  Stretch measure(const Totals& totals, double seconds);
  bool looks_slower_than_alone(const Stretch& stretch) const;
  void compare_with_alone(const Stretch& stretch);
  void switch_to(Mode mode, const Stretch& stretch);
  void balance(const Stretch& stretch);
  void migrate(std::vector<std::uint32_t> owners);

  static constexpr double shortest_period = 0.02;

  Node& node_;
  Population& population_;
  double period_ = shortest_period;
  double migration_seconds_ = 0;
  bool was_uneven_ = false;
  std::vector<double> useful_seconds_;  // by thread
  std::vector<std::pair<std::uint64_t, std::uint64_t>> counted_;
  std::pair<std::uint64_t, std::uint64_t> job_counted_;

  Mode mode_ = Mode::parallel;
  bool was_slow_ = false;
  double rate_to_beat_ = 0;
  double patience_ = 0.1;  // seconds between trials, which doubles with each
  double until_trial_ = 0;
  std::vector<std::uint32_t> parallel_owners_;
};

}  // namespace warpline::detail
