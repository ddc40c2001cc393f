#include "engine/job/governor.hpp"

#include <algorithm>
#include <utility>

#include "sched/balancer.hpp"

namespace warpline::detail {

Governor::Stretch Governor::measure(const Totals& totals, double seconds) {
  const auto since = [](std::pair<std::uint64_t, std::uint64_t>& last, const Statistics& counts) {
    const auto before = std::exchange(last, {counts.committed_events, counts.executed_events});
    return std::pair(static_cast<double>(last.first - before.first), static_cast<double>(last.second - before.second));
  };
  counted_.resize(node_.threads());
  useful_seconds_.clear();
  Bytes mine;
  put(mine, seconds);
  put(mine, migration_seconds_);
  for (const auto& runner : population_.runners()) {
    const auto [committed, executed] = since(counted_[useful_seconds_.size()], runner->counts);
    put(mine, useful_seconds_.emplace_back(std::exchange(runner->profile.busy_seconds, 0) * committed /
                                           std::max(executed, 1.0)));
  }
  const auto [committed, executed] = since(job_counted_, totals.counts);
  Stretch stretch{1e-9, committed, executed, 0, 0};
  for (std::string_view theirs : node_.platform.transport().all_gather(mine)) {
    stretch.seconds = std::max(stretch.seconds, take<double>(theirs));
    migration_seconds_ = std::max(migration_seconds_, take<double>(theirs));
    while (!theirs.empty()) {
      const auto useful = take<double>(theirs);
      stretch.busiest = std::max(stretch.busiest, useful);
      stretch.mean_busy += useful / node_.workers();
    }
  }
  return stretch;
}

void Governor::review(const Totals& totals, double seconds) {
  const Stretch stretch = measure(totals, seconds);
  until_trial_ -= stretch.seconds;
  // The first stretch includes warming up, so one bad one is not enough.
  const bool is_slow = mode_ == Mode::parallel && looks_slower_than_alone(stretch);
  const bool stays_slow = std::exchange(was_slow_, is_slow) && is_slow;
  if (is_slow && !stays_slow) {
    period_ = shortest_period;
  } else if (mode_ == Mode::parallel && !is_slow) {
    balance(stretch);
  } else {
    compare_with_alone(stretch);
  }
  for (const auto& runner : population_.runners()) runner->profile.timed.clear();
}

// Only very light events can lose to the cost of passing them between cores, and only few are cheap to move.
bool Governor::looks_slower_than_alone(const Stretch& stretch) const {
  const double light_event_seconds = saves_dearly() ? 1.5e-6 : 0.45e-6;
  constexpr std::size_t few_events = 100'000;
  if (node_.ranks > 1 || node_.conservative() || node_.options.window || until_trial_ > 0) return false;
  std::size_t pending = 0;
  for (const auto& runner : population_.runners()) pending += runner->pending.size();
  const bool wasteful =
      saves_dearly() || stretch.committed < 0.98 * stretch.executed || stretch.busiest < 0.6 * stretch.seconds;
  return wasteful && pending < few_events && stretch.committed > 1000 &&
         stretch.mean_busy * node_.workers() < light_event_seconds * stretch.committed;
}

void Governor::compare_with_alone(const Stretch& stretch) {
  constexpr double margin = 1.05;
  switch (mode_) {
    case Mode::parallel: return switch_to(Mode::trying_alone, stretch);
    case Mode::alone: return until_trial_ > 0 ? void() : switch_to(Mode::trying_parallel, stretch);
    case Mode::trying_alone:
      return switch_to(stretch.rate() > margin * rate_to_beat_ ? Mode::alone : Mode::parallel, stretch);
    case Mode::trying_parallel:
      return switch_to(stretch.rate() > rate_to_beat_ ? Mode::parallel : Mode::alone, stretch);
  }
}

void Governor::switch_to(Mode mode, const Stretch& stretch) {
  constexpr double trial_seconds = 0.01;
  constexpr double most_patience = 10;
  const auto is_alone = [](Mode of) { return of == Mode::trying_alone || of == Mode::alone; };
  if (is_alone(mode) && !is_alone(mode_)) {
    parallel_owners_ = node_.layout.owners();
    migrate(std::vector<std::uint32_t>(parallel_owners_.size(), 0));
  } else if (!is_alone(mode) && is_alone(mode_)) {
    migrate(parallel_owners_);
  }
  mode_ = mode;
  rate_to_beat_ = stretch.rate();
  if (mode == Mode::trying_alone || mode == Mode::trying_parallel) {
    period_ = trial_seconds;
  } else {
    until_trial_ = patience_ = std::min(2 * patience_, most_patience);
    period_ = mode == Mode::alone ? patience_ : shortest_period;
  }
}

// Mild imbalance must show twice in a row, and the period grows with the cost of moving: both keep it from thrashing.
void Governor::balance(const Stretch& stretch) {
  constexpr double uneven = 1.2;
  constexpr double very_uneven = 1.5;
  constexpr double longest_period = 1;
  const bool is_telling = stretch.committed > 500 * node_.workers() || stretch.seconds > 0.25;
  const bool is_uneven = is_telling && stretch.busiest > uneven * stretch.mean_busy;
  const bool confirmed = std::exchange(was_uneven_, is_uneven) || stretch.busiest > very_uneven * stretch.mean_busy;
  period_ = std::min(2 * period_, std::max(longest_period, period_));
  if (!is_uneven || !confirmed) return;

  Bytes mine;
  for (const auto& runner : population_.runners()) {
    double total = 1e-12;
    for (const Profile::TimedEvent& event : runner->profile.timed) total += event.seconds;
    const auto group = [&](Lp lp) { return static_cast<std::uint32_t>(node_.layout.group(lp)); };
    for (const Profile::TimedEvent& event : runner->profile.timed) {
      const double share = event.seconds / total;
      put(mine, WorkSample{group(event.lp), group(event.sender),
                           share * useful_seconds_[runner->worker - node_.first_worker()]});
    }
  }
  std::vector<WorkSample> samples;
  for (std::string_view theirs : node_.platform.transport().all_gather(mine)) {
    while (!theirs.empty()) samples.push_back(take<WorkSample>(theirs));
  }
  const unsigned domain = population_.can_cross_ranks() ? node_.workers() : node_.threads();
  std::vector<std::uint32_t> owners = plan_balance(node_.layout.owners(), samples, node_.workers(), domain);
  if (owners == node_.layout.owners()) return;
  if (stretch.busiest > very_uneven * stretch.mean_busy)
    period_ = stretch.seconds * 500 * node_.workers() / stretch.committed;
  period_ = std::max({std::min(period_, longest_period), shortest_period, 20 * migration_seconds_});
  was_uneven_ = false;
  migrate(std::move(owners));
}

void Governor::migrate(std::vector<std::uint32_t> owners) {
  const double start = node_.platform.now();
  population_.runners().front()->counts.migrations += population_.migrate(std::move(owners));
  migration_seconds_ = node_.platform.now() - start;
}

}  // namespace warpline::detail
