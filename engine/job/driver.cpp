#include "engine/job/driver.hpp"

#include <algorithm>
#include <csignal>

#include "engine/base/units.hpp"
#include "engine/job/shortage.hpp"
#include "engine/sequential/sequential_kernel.hpp"
#include "engine/transport/together.hpp"
#include "memory/machine.hpp"

namespace warpline::detail {

Driver::Driver(Process& process, Population& population, Output& output, Totals& totals, double deadline)
    : process_(process),
      deadline_(deadline),
      population_(population),
      output_(output),
      totals_(totals),
      stopwatch_(process, population),
      restore_points_(process, population) {
  const Options& options = process.options;
  if (!is_on_one_worker()) tuner_.emplace(process, population, restore_points_);
  if (options.critical_path && process.rank == 0) critical_path_.emplace(*population.workers().front());
  for (const auto& worker : population.workers()) {
    worker->profile.reporting = !options.report.empty();
    worker->profile.timing = worker->profile.reporting || options.balance;
  }
}

bool Driver::is_on_one_worker() const {
  const std::vector<std::uint32_t>& owners = process_.layout.owners();
  return std::all_of(owners.begin(), owners.end(), [](std::uint32_t owner) { return owner == 0; });
}

// With every LP on one worker no event can be late, so there is nothing to synchronise.
SegmentEnd Driver::run_on_one_worker(const Segment& segment) {
  SegmentEnd end{segment.cut, {}};
  if (process_.rank == 0) {
    WorkerState& worker = *population_.workers().front();
    const std::uint64_t before = worker.committed.events;
    end = run_sequentially(worker, segment, critical_path_ ? &*critical_path_ : nullptr);
    (tuner_ ? worker.committed.fallback_events : worker.committed.safe_events) += worker.committed.events - before;
  }
  process_.platform.transport().sleep_until_all_arrive();
  return end;
}

std::optional<Ending> Driver::local_ending(const std::optional<std::string>& shortage, const Segment& segment) const {
  const WorkerState& first = *population_.workers().front();
  if (output_.failure()) return Ending{StopReason::output_error, first_key, *output_.failure()};
  if (shortage) return Ending{StopReason::out_of_memory, last_key, *shortage};
  if (first.observed.machine_full) {
    return Ending{StopReason::out_of_memory, last_key,
                  fmt::format("out of memory: the model's own data grew to {} in this process, and the machine is full",
                              describe_bytes(static_cast<std::int64_t>(resident_bytes())))};
  }
  int signal = segment.interrupt != nullptr ? segment.interrupt->load() : 0;
  if (signal == 0 && segment.pause_at < never && process_.platform.now() >= deadline_) signal = SIGUSR1;
  return signal != 0 ? std::optional(Ending{StopReason::interrupted, just_after(last_key), {}, signal}) : std::nullopt;
}

// Workers may each hold the same names. True if merging them has made room worth going on with.
bool Driver::frees_results() {
  const auto before = static_cast<std::int64_t>(population_.result_bytes());
  const std::int64_t freed = before - static_cast<std::int64_t>(population_.merge_results().footprint());
  const WorkerStates workers = population_.workers();
  const bool overshot = std::ranges::any_of(workers, [](const auto& worker) { return worker->overshot; });
  Transport& transport = process_.platform.transport();
  return !on_any_rank(transport, overshot) &&
         on_any_rank(transport, freed > process_.budget.limit() / tuning::budgets_per_worthwhile_saving);
}

void Driver::clear_endings() {
  totals_.ending.reset();
  for (const auto& worker : population_.workers()) worker->ending.reset();
}

Driver::Outcome Driver::run_segment(const Key& cut, double pause_at, const std::atomic<int>* interrupt) {
  const bool is_parallel = !is_on_one_worker();
  const Time from = totals_.next_event.time;
  Segment segment{cut, output_, is_parallel ? tuner_->strategy() : Strategy{}, interrupt, pause_at};
  if (tuner_) segment.review_at = process_.platform.now() + tuner_->seconds_to_review();
  stopwatch_.start();
  SegmentEnd end = is_parallel ? parallel_.run(population_.workers(), segment) : run_on_one_worker(segment);
  Measurement measured = stopwatch_.stop(end);
  if (is_parallel && (end.shortage || measured.pressure != Pressure::none) && frees_results()) end.shortage.reset();
  std::optional<std::string> shortage;
  if (end.shortage) shortage = describe_shortage(population_, *end.shortage, is_parallel);
  output_.flush();
  totals_ = Totals::of_job(population_.workers(), local_ending(shortage, segment));
  stopwatch_.end_cut();
  measured.virtual_time = std::max(totals_.latest_commit - from, 0.0);
  has_restored_state_ = is_parallel && !totals_.overshot && !process_.conservative() &&
                        process_.options.state_saving != StateSaving::reverse;

  if (!totals_.ending) {
    restore_points_.note(measured);
    if (tuner_) tuner_->after_segment(measured, totals_);
    return {end.cut};
  }
  const Ending ending = *totals_.ending;
  // Without safe events the counts are right in any case, and only a stop has a use for the final states.
  // With them, a failure's counts are not worth a long replay.
  const bool goes_on = ending.is_retried() || (end.shortage && ending.key == last_key);
  const bool is_wanted = ending.reason == StopReason::model_stop ||
                         (segment.strategy.runs_safe_events && ending.reason != StopReason::output_error &&
                          ending.reason != StopReason::interrupted && (goes_on || !restore_points_.is_stale()));
  Outcome outcome{end.cut, totals_.overshot && is_wanted};
  // Safe events may have run ahead into memory that Time Warp would have got back, so it has the last word.
  outcome.was_short_of_memory = goes_on && !ending.is_retried() && segment.strategy.runs_safe_events;
  if (ending.is_retried() || outcome.was_short_of_memory) clear_endings();
  if (ending.short_delay) {
    if (process_.rank == 0) ++population_.workers().front()->counts.wrong_guesses;
    tuner_->after_wrong_guess(*ending.short_delay);
  }
  return outcome;
}

// Runs the events from the restore point up to the cut again. That rebuilds the states and the counts, and their lines
// and actions have been seen already.
void Driver::replay(Outcome outcome) {
  const Key cut = outcome.cut;
  const std::optional<Ending> ending = totals_.ending;
  const WorkerStates workers = population_.workers();
  for (const auto& worker : workers) worker->committer.silent = true;
  while (outcome.needs_replay) {
    clear_endings();
    restore_points_.rewind();
    totals_ = Totals::of_job(workers, {});
    const std::uint64_t before = totals_.counts.committed_events;
    for (outcome.needs_replay = false; !outcome.needs_replay;) {
      if (std::exchange(outcome.was_short_of_memory, false)) restore_points_.give_up();
      if (totals_.ending || !(totals_.next_event < cut)) break;
      outcome = run_segment(cut, never, nullptr);
    }
    if (process_.rank == 0) workers.front()->counts.replayed_events += totals_.counts.committed_events - before;
  }
  for (const auto& worker : workers) worker->committer.silent = false;
  // A replay that could not get there has left the run in the past, so its own failure is the one that counts.
  totals_ = Totals::of_job(workers, totals_.ending ? totals_.ending : ending);
  has_restored_state_ = true;
}

void Driver::advance(const Key& cut, double pause_at) {
  const Outcome outcome = run_segment(cut, std::min(pause_at, deadline_), process_.options.interrupt);
  if (!outcome.needs_replay) {
    if (outcome.was_short_of_memory) restore_points_.give_up();
  } else if (restore_points_.can_rewind()) {
    replay(outcome);
  } else {
    process_.warn("the final states may include events up to one lookahead after the stop; --sync optimistic has none");
  }
}

}  // namespace warpline::detail
