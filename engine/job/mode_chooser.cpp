#include "engine/job/mode_chooser.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace warpline::detail {

ModeChooser::ModeChooser(unsigned threads, bool safe_events)
    : all_threads_(threads),
      in_force_{safe_events ? Mode::wait : Mode::speculate, threads},
      last_parallel_(in_force_) {}

void ModeChooser::start_over(Mode mode) {
  in_force_ = last_parallel_ = {mode, last_parallel_.threads};
  trial_.reset();
  rivals_ = {};
}

ModeChooser::Rival& ModeChooser::rival(const Choice& choice) {
  return choice.mode == in_force_.mode ? rivals_.back() : rivals_[static_cast<std::size_t>(choice.mode)];
}

// In the order in which they are tried.
std::vector<Choice> ModeChooser::candidates(const Measurement& measured, const Conditions& conditions) const {
  const auto [mode, threads] = in_force_;
  if (mode == Mode::one_thread) return {{conditions.safe_events ? last_parallel_.mode : Mode::speculate, threads}};

  std::vector<Choice> choices;
  const auto free_cores = static_cast<unsigned>(std::max(threads - cores_lost_ + tuning::tolerated_core_loss, 0.0));
  if (conditions.moves && free_cores < threads && free_cores > 1) choices.push_back({mode, free_cores});
  if (conditions.one_thread && free_cores < std::min(threads, 2U)) choices.push_back({Mode::one_thread, threads});
  const double window_events =
      measured.committed / measured.virtual_time * conditions.lookahead / static_cast<double>(measured.busy.size());
  if (waits(mode) && measured.least_idle_share() > tuning::mostly_idle) choices.push_back({Mode::speculate, threads});
  if (mode == Mode::wait && window_events >= tuning::events_to_group) choices.push_back({Mode::wait_grouped, threads});
  if (mode == Mode::wait_grouped) choices.push_back({Mode::wait, threads});
  if (waits(mode) && measured.least_idle_share() > tuning::idle_share_to_try_speculating) {
    choices.push_back({Mode::speculate, threads});
  }
  if (mode == Mode::speculate && conditions.safe_events && conditions.lookahead > 0)
    choices.push_back({Mode::wait, threads});
  if (conditions.one_thread) choices.push_back({Mode::one_thread, threads});
  if (threads < all_threads_) choices.push_back({mode, all_threads_});
  return choices;
}

bool ModeChooser::is_due(const Choice& choice, const Measurement& measured, const Conditions& conditions) {
  const Rival& past = rival(choice);
  const double since = elapsed_ - past.tried_at;
  const bool moves =
      (choice.mode == Mode::one_thread) != (in_force_.mode == Mode::one_thread) || choice.threads != in_force_.threads;
  const double move_seconds = moves ? 2 * conditions.move_seconds : 0;

  // A short trial can mislead, so a rival gets a few more chances before its cost is all that counts.
  const double patience =
      std::min(std::ldexp(trial_seconds_, static_cast<int>(past.defeats)), tuning::most_patience_seconds);
  double share = std::max(tuning::share_for_promising_trials / std::pow(4.0, past.defeats), tuning::share_for_trials);
  double share_for_moves = share;
  double shortfall = past.shortfall;
  if (past.rate > tuning::margin_to_switch * measured.rate()) {
    share_for_moves = std::max(share, tuning::share_for_promising_trials / 4);
    shortfall = 0;
  } else if (past.rate == 0 && choice.mode == Mode::one_thread &&
             measured.estimated_speedup() > tuning::doubtful_speedup) {
    share /= 4;
    share_for_moves = tuning::share_for_trials;
    shortfall = 1 - 1 / measured.estimated_speedup();
  }
  return since >= std::max(patience, shortfall * trial_seconds_ / share + move_seconds / share_for_moves);
}

void ModeChooser::conclude_trial(double rate) {
  const Choice tried = *std::exchange(trial_, std::nullopt);
  const bool wins = rate > tuning::margin_to_switch * rate_in_force_;
  const unsigned defeats = wins ? 0 : rival(tried).defeats + 1;
  const Choice loser = wins ? std::exchange(in_force_, tried) : tried;
  const auto [lower, higher] = std::minmax(rate, rate_in_force_);
  rival(loser) = {elapsed_, std::max(wins ? rate_in_force_ : rate, 1e-9), 1 - lower / std::max(higher, 1e-9), defeats};
  if (in_force_.mode != Mode::one_thread) last_parallel_ = in_force_;
}

void ModeChooser::review(const Measurement& measured, const Conditions& conditions, bool may_try) {
  elapsed_ += measured.seconds;
  if (choice().mode != Mode::one_thread) {
    const double weight = std::min(measured.seconds / tuning::longest_trial_seconds, 1.0);
    cores_lost_ += weight * (choice().threads - measured.core_seconds / measured.seconds - cores_lost_);
  }
  if (trial_) return measured.is_widening ? void() : conclude_trial(measured.rate());
  if (waits(in_force_.mode) && !conditions.safe_events) return start_over(Mode::speculate);
  if (!may_try) return;

  // A trial must span several of the system's time slices to show what sharing a core costs.
  trial_seconds_ = std::clamp(tuning::share_for_trials / 2 * elapsed_, tuning::shortest_trial_seconds,
                              tuning::longest_trial_seconds);
  if (cores_are_shared()) trial_seconds_ = tuning::longest_trial_seconds;
  trial_seconds_ = std::max(trial_seconds_, tuning::rounds_to_review * measured.latency);
  rate_in_force_ = measured.rate();
  for (const Choice& choice : candidates(measured, conditions)) {
    if (!is_due(choice, measured, conditions)) continue;
    trial_ = choice;
    return;
  }
}

}  // namespace warpline::detail
