#include "engine/job/job.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/job/agreement.hpp"
#include "engine/job/crash.hpp"
#include "engine/job/settings.hpp"
#include "engine/report/diagnosis.hpp"
#include "engine/sequential/round_trip.hpp"
#include "engine/transport/together.hpp"
#include "sched/placement/partition.hpp"

namespace warpline::detail {

Job::Job(ModelOps model, Options options, std::unique_ptr<Platform> platform)
    : model_(std::move(model)),
      options_(std::move(options)),
      platform_(std::move(platform)),
      started_(platform_->now()) {}

void Job::set_up() {
  Transport& transport = platform_->transport();
  const std::vector<std::string> warnings = agree_and_settle(transport, model_, options_);
  platform_->provision(options_);
  together(transport, [&] { check_room_for_states(model_, options_, transport.ranks()); });
  const unsigned workers = options_.sync == Sync::sequential ? 1 : transport.ranks() * options_.threads;
  together(transport, [&] {
    process_.emplace(model_, options_, *platform_,
                     Layout(model_.size, workers, partition(model_, options_.placement, workers)));
    platform_->start_threads();
  });
  if (!options_.checkpoint.empty()) take_checkpoint_folder();
  output_.emplace(options_, rank() == 0, !platform_->is_one_of_many());
  require_written();
  population_.emplace(*process_);
  driver_.emplace(*process_, *population_, *output_, totals_, started_ + options_.time_limit);
  rescue_.emplace(population_->workers(), *output_, transport);
  // An experiment gives them once for all its runs.
  if (platform_->is_one_of_many()) return;
  for (const std::string& warning : warnings) process_->warn(warning);
}

void Job::take_checkpoint_folder() {
  bool has_checkpoint = false;
  together(platform_->transport(), [&] {
    if (rank() != 0) return;
    folder_lock_ = std::make_unique<FolderLock>(options_);
    has_checkpoint = holds_checkpoint(options_.checkpoint);
    const bool goes_on = options_.resume_if_present || is_same_folder(options_.resume, options_.checkpoint);
    if (has_checkpoint && !goes_on) set_aside_unfinished_run(options_);
  });
  if (options_.resume_if_present && on_any_rank(platform_->transport(), has_checkpoint))
    options_.resume = options_.checkpoint;
}

void Job::require_written() {
  together(platform_->transport(), [&] {
    if (output_->failure()) throw ResourceError(*output_->failure());
  });
}

void Job::start() {
  set_up();
  const bool resuming = !options_.resume.empty();
  if (!resuming) output_->begin();
  for (const auto& worker : population_->workers()) worker->committer.silent = resuming;
  population_->init();
  for (const auto& worker : population_->workers()) worker->committer.silent = false;
  write_lines_of_all_lps();
  if (totals_.has_failed()) close();

  if (resuming || !options_.checkpoint.empty()) checkpoints_.emplace(*process_, *population_, *output_);
  if (resuming) {
    reached_ = checkpoints_->resume();
    totals_ = Totals::of_job(population_->workers(), {});
    driver_->note_edit();
  }
  if (options_.checkpoint != options_.resume) checkpoint();
  checkpointed_at_ = platform_->now();
  if (model_.canvas && (!options_.report.empty() || !options_.frames.empty())) {
    film_.emplace(*process_, *population_).shoot(reached_);
  }
  publish_statistics();
  if (totals_.has_failed()) close();
}

// After init or finish. Workers run on past another's failure, so what they printed after it is left out.
void Job::write_lines_of_all_lps() {
  totals_ = Totals::of_job(population_->workers(), {});
  std::vector<Bytes> to_each(process_->ranks);
  for (const auto& worker : population_->workers()) to_each[0] += std::exchange(worker->committer.lines, {});
  Bytes lines;
  for (const Bytes& part : platform_->transport().exchange(std::move(to_each))) lines += part;
  output_->write(lines, totals_.has_failed() ? totals_.ending->key : std::optional<Key>());
  output_->flush();
}

// Runs to the next moment at which something wants a quiescent cut, and serves it.
void Job::advance(Time goal) {
  const Time next = totals_.next_event.time;
  const Time every = options_.checkpoint_every;
  const Time checkpoint_time =
      every == never ? never : std::max((std::floor(next / every) + 1) * every, std::nextafter(next, never));
  const Time frame_time = film_ ? film_->next_after(next) : never;
  const double checkpoint_deadline = checkpointed_at_ + options_.checkpoint_period;
  const Key cut = Key::start_of(std::min({goal, checkpoint_time, frame_time}));
  const bool has_warned = totals_.lost_delay.time < never;
  driver_->advance(cut, checkpoint_deadline);
  if (!has_warned && totals_.lost_delay.time < never)
    process_->warn(describe(totals_.lost_delay) + "; time has 16 digits, so use longer delays or start nearer to 0");
  reached_ = std::max(reached_, totals_.next_event < cut ? totals_.latest_commit : cut.time);
  if (totals_.ending || totals_.next_event.time >= options_.end) return;

  // Clocks differ between ranks, so any rank's decides.
  const bool is_checkpoint_due =
      checkpoint_deadline < never && on_any_rank(platform_->transport(), platform_->now() >= checkpoint_deadline);
  if (totals_.next_event.time >= frame_time) film_->shoot(frame_time);
  if (totals_.next_event.time >= checkpoint_time || is_checkpoint_due) checkpoint();
}

void Job::checkpoint() {
  if (options_.checkpoint.empty()) return;
  try {
    checkpoints_->save(totals_, reached_ < never ? reached_ : totals_.latest_commit);
  } catch (const ResourceError& error) {
    totals_.ending = {StopReason::output_error, first_key, error.what()};
  }
  checkpointed_at_ = platform_->now();
}

// When retracted events are swept up depends on the layout, and whether any event is left must not.
void Job::drop_retracted() {
  // A retraction sorts before its target, so a message that comes first is live.
  if (totals_.next_event.time == never || totals_.next_event.role() != Role::retraction) return;
  population_->drop_retracted();
  totals_ = Totals::of_job(population_->workers(), {});
}

bool Job::run_until(Time time) {
  if (!(time >= 0)) throw InputError(fmt::format("run_until needs a time of 0 or more, not {}", time));
  if (closed_) return false;
  const Time goal = std::min(time, options_.end);
  const auto has_more = [&] { return !totals_.ending && totals_.next_event.time < goal; };
  if (has_more()) {
    if (on_any_rank(platform_->transport(), std::exchange(states_exposed_, false))) driver_->note_edit();
    platform_->supervise(population_->workers(), [&] {
      while (has_more()) advance(goal);
    });
  }
  if (!totals_.ending) {
    reached_ = std::max(reached_, goal);
    drop_retracted();
  }
  publish_statistics();
  if (totals_.has_failed()) close();
  return !totals_.ending && totals_.next_event.time < options_.end;
}

void Job::finish() {
  run_until(never);
  if (closed_) return;
  const bool interrupted = statistics_.stop_reason == StopReason::interrupted;
  if (statistics_.stop_reason != StopReason::model_stop) checkpoint();
  if (model_.finish != nullptr && !interrupted && !totals_.has_failed()) {
    const std::optional<Ending> stop = totals_.ending;
    for (const auto& worker : population_->workers()) worker->ending.reset();
    if (options_.check && rank() == 0) RoundTrip(*population_->workers().front()).check_finish(statistics_.final_time);
    if (!population_->workers().front()->ending) population_->finish(statistics_.final_time);
    write_lines_of_all_lps();
    if (!totals_.ending) totals_.ending = stop;
  }
  close();
}

void Job::publish_statistics() {
  statistics_ = totals_.statistics(reached_);
  const Metrics& own = population_->merge_results();
  Metrics all;
  if (process_->ranks > 1) all.merge(gather_results(platform_->transport(), own));
  statistics_.results = (process_->ranks > 1 ? all : own).results(statistics_.final_time, options_.warm_up);
  note_terms(statistics_, model_, options_);
  statistics_.sync = options_.sync;
  statistics_.threads = options_.threads;
  statistics_.ranks = process_->ranks;
  statistics_.wall_seconds = platform_->now() - started_;
  statistics_.parallelism = driver_->parallelism();
}

void Job::close() {
  closed_ = true;
  publish_statistics();
  if (output_->failure() && !totals_.has_failed()) statistics_.stop_reason = StopReason::output_error;
  if (film_ && !totals_.has_failed()) film_->shoot(totals_.latest_commit);
  const RunRecord run{model_.size,
                      &options_,
                      &statistics_,
                      film_ ? &*film_ : nullptr,
                      gather_workers(population_->workers(), started_),
                      driver_->circumstances()};
  if (rank() == 0) advice_ = advise(run);
  output_->write_final(rank() == 0 && !options_.stats.empty() ? to_json(statistics_) : "",
                       rank() == 0 && !options_.report.empty() ? render_report(run) : "");
  const std::unique_ptr<FolderLock> lock = std::move(folder_lock_);
  if (!totals_.has_failed()) {
    require_written();
    together(platform_->transport(), [&] {
      if (film_ && rank() == 0 && !options_.frames.empty()) film_->write_frames(options_.frames);
    });
    if (!options_.checkpoint.empty() && statistics_.stop_reason != StopReason::interrupted)
      checkpoints_->mark_finished();
    return;
  }
  const Ending& failure = *totals_.ending;
  if (failure.reason == StopReason::crash && !platform_->is_one_of_many())
    die_of(failure, *population_, driver_->has_restored_state());
  if (failure.reason == StopReason::model_error) throw ModelError(failure.message);
  if (failure.signal != 0) throw Error(128 + failure.signal, failure.message);
  throw ResourceError(failure.message);
}

void* Job::state(LpId lp) {
  if (!holds(lp)) throw InputError(fmt::format("this rank holds no LP {}", lp));
  states_exposed_ = true;
  return process_->state(static_cast<Lp>(lp));
}

void Job::send_at(LpId to, Time time, Priority priority, const std::function<void(void*)>& construct) {
  if (closed_ || totals_.ending) throw InputError("send_at: the run is over");
  if (to >= model_.size) throw InputError(fmt::format("send_at: there is no LP {}: the model has {}", to, model_.size));
  if (reached_ == never) reached_ = std::nextafter(totals_.latest_commit, never);
  if (!(time >= reached_ && time < never))
    throw InputError(
        fmt::format("send_at: the run has reached time {}, so it cannot have an event at {}", reached_, time));
  const Key key = outside_.send(*process_, *population_, reached_, static_cast<Lp>(to), time, priority, construct);
  totals_.next_event = std::min(totals_.next_event, key);
  states_exposed_ = true;
}

Time Job::next_event_time() {
  if (closed_ || totals_.ending) return never;
  drop_retracted();
  return totals_.next_event.time;
}

void Job::gather_states() { population_->gather(); }

}  // namespace warpline::detail
