#include "engine/job/tuner.hpp"

#include <utility>

namespace warpline::detail {
namespace {

/// The least delay that any send between two LPs may have.
Time declared_lookahead(const ModelOps& model) {
  if (!model.topology || !model.topology->has_link_lookahead()) return model.lookahead;
  const Topology& topology = *model.topology;
  Time least = never;
  for (LpId from = 0; from < model.size && least > model.lookahead; ++from) {
    for (const LpId to : topology.neighbours(from)) least = std::min(least, topology.link(from, to).value_or(0));
  }
  return std::max(least, model.lookahead);
}

}  // namespace

Tuner::Tuner(Process& process, Population& population, RestoreSchedule& restore_points)
    : process_(process),
      population_(population),
      restore_points_(restore_points),
      guess_(declared_lookahead(process.model)),
      balancer_(process, population) {
  if (!process.conservative() && process.options.speculate == Speculate::automatic) {
    chooser_.emplace(process.threads(), allows_safe_events());
  }
}

bool Tuner::allows_safe_events() const { return restore_points_.allows_safe_events() && guess_.allows_safe_events(); }

Strategy Tuner::strategy() {
  Strategy strategy;
  strategy.threads = chooser_ ? chooser_->choice().threads : process_.threads();
  if (!chooser_ && !process_.conservative()) return strategy;

  // With no lookahead few events are safe, and they would not pay for a restore point. But an LP that waits needs them.
  const Mode mode = chooser_ ? chooser_->choice().mode : Mode::wait;
  const bool is_useful =
      waits(mode) || guess_.lookahead() > 0 || process_.options.state_saving == StateSaving::periodic;
  if (!is_useful || !allows_safe_events() || !restore_points_.prepare(guess_.is_guessed())) return strategy;
  strategy.runs_safe_events = true;
  strategy.speculates = !waits(mode);
  strategy.groups_by_lp = mode == Mode::wait_grouped && guess_.lookahead() > 0;
  strategy.lookahead = guess_.lookahead();
  strategy.dearest_save = tuning::idle_times_worth_a_save * idle_seconds_per_event_;
  if (chooser_) process_.platform.adjust(strategy);
  return strategy;
}

void Tuner::after_wrong_guess(Time delay) {
  guess_.refute(delay);
  chooser_->start_over(allows_safe_events() ? Mode::wait : Mode::speculate);
  apply_choice();
  unreviewed_ = {};
  period_ = settled_period_ = tuning::shortest_review_period;
}

void Tuner::after_segment(const Measurement& measured, const Totals& totals) {
  unreviewed_.add(measured);
  if (unreviewed_.seconds < period_) return;
  // A few heavy events say little.
  if (unreviewed_.committed < tuning::events_per_worker_to_review * process_.workers() &&
      unreviewed_.seconds < tuning::seconds_to_review_any_events) {
    period_ = 2 * unreviewed_.seconds;
    return;
  }
  review(std::exchange(unreviewed_, {}), totals);
  for (const auto& worker : population_.workers()) worker->profile.timed.clear();
}

void Tuner::review(const Measurement& measured, const Totals& totals) {
  const Choice choice = chooser_ ? chooser_->choice() : Choice{Mode::speculate, process_.threads()};
  if (waits(choice.mode)) {
    idle_seconds_per_event_ =
        measured.least_idle_share() * measured.seconds * process_.workers() / std::max(measured.committed, 1.0);
  }
  const bool balances = process_.options.balance;
  const bool is_settled = !(chooser_ && chooser_->is_trying());
  // Over a few time slices, a worker that keeps losing its core only seems to have too much to do.
  const bool loads_are_known = choice.mode != Mode::one_thread && !(chooser_ && chooser_->cores_are_shared() &&
                                                                    measured.seconds < tuning::longest_review_period);
  const bool moved = balances && is_settled && loads_are_known && balancer_.review(measured, choice.threads);
  moves_in_a_row_ = moved ? moves_in_a_row_ + 1 : 0;
  const double longest =
      std::max(choice.mode == Mode::one_thread ? tuning::longest_period_on_one_thread : tuning::longest_review_period,
               tuning::cuts_between_reviews * tuning::rounds_per_cut * measured.latency);
  const double shortest = tuning::rounds_to_review * measured.latency;
  if (is_settled) settled_period_ = std::clamp(moved ? settled_period_ : 2 * settled_period_, shortest, longest);
  period_ = std::max(settled_period_, tuning::cuts_between_reviews * measured.cut_seconds);
  if (!chooser_) return;

  if (guess_.update(totals.delays, totals.counts.committed_events) && allows_safe_events()) {
    chooser_->start_over(Mode::wait);
  } else {
    // A rate from before a move is no measure for a trial, unless LPs are on the move all the time.
    chooser_->review(measured,
                     {allows_safe_events(), guess_.lookahead(), balances,
                      balances && balancer_.can_gather_all(measured), balancer_.move_seconds(measured)},
                     moves_in_a_row_ % tuning::moves_before_a_trial == 0);
  }
  if (chooser_->is_trying()) period_ = chooser_->trial_seconds();
  // A choice that has only just won is soon looked at again.
  if (!is_settled && chooser_->choice() == choice)
    period_ = settled_period_ = std::min(settled_period_, 4 * measured.seconds);
  apply_choice();
}

void Tuner::apply_choice() { balancer_.use_threads(has_fallen_back() ? 0 : chooser_->choice().threads); }

}  // namespace warpline::detail
