// How a job ends: the model's finish, the statistics and the report, and then any failure.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>

#include "engine/job/job.hpp"
#include "engine/report/run_record.hpp"
#include "engine/transport/together.hpp"

namespace warpline::detail {

void Job::finish() {
  run_until(never);
  if (closed_) return;
  const bool interrupted = statistics_.stop_reason == StopReason::interrupted;
  if (statistics_.stop_reason != StopReason::model_stop) checkpoint();
  if (model_.finish != nullptr && !interrupted && !has_failed()) {
    const std::optional<Ending> stop = totals_.ending;
    for (const auto& runner : population_->runners()) runner->ending.reset();
    population_->finish(statistics_.final_time);
    write_lines_of_all_lps();
    if (!totals_.ending) totals_.ending = stop;
  }
  close();
}

// A conservative run may be a lookahead past a stop before it learns of it. Those events do not commit, but with no
// saved states the only way back is to run the model again, silently, up to the stop.
void Job::rebuild_states() {
  const std::vector<Bytes> edits = platform_->transport().all_gather(states_exposed_ ? "edited" : "");
  if (model_.irreversible != nullptr || std::find(edits.begin(), edits.end(), "edited") != edits.end()) {
    return warn("the final states may include events up to one lookahead after the stop; --sync optimistic has none");
  }
  std::vector<std::pair<Statistics, std::uint64_t>> kept;
  for (const auto& runner : population_->runners()) {
    kept.emplace_back(runner->counts, runner->digest);
    runner->ending.reset();
    runner->muted = true;
  }
  population_->init();
  run_kernel({totals_.ending->key, *output_});
  for (const auto& runner : population_->runners()) {
    std::tie(runner->counts, runner->digest) = kept[runner->worker - node_->first_worker()];
    runner->muted = false;
  }
}

void Job::publish_statistics() {
  statistics_ = totals_.counts;
  statistics_.sync = options_.sync;
  statistics_.threads = options_.threads;
  statistics_.ranks = node_->ranks;
  statistics_.wall_seconds = platform_->now() - started_;
  statistics_.digest = fmt::format("{:016x}", totals_.digest);
  const StopReason natural = totals_.next_event.time < never ? StopReason::end_time : StopReason::no_events;
  statistics_.stop_reason = totals_.ending ? totals_.ending->reason : natural;
  statistics_.signal = totals_.ending ? totals_.ending->signal : 0;
  statistics_.final_time = !totals_.ending && reached_ < never ? reached_ : totals_.latest_commit;
  statistics_.results = totals_.metrics.results(statistics_.final_time);
  if (critical_path_) statistics_.parallelism = critical_path_->result();
}

std::string Job::make_report() {
  if (film_ && !has_failed()) film_->shoot(totals_.latest_commit);
  if (options_.report.empty()) return {};
  const RunRecord run{model_name(model_),
                      model_.parameters,
                      model_.size,
                      &options_,
                      &statistics_,
                      film_ ? &*film_ : nullptr,
                      gather_workers(population_->runners(), started_)};
  return rank() == 0 ? render_report(run) : "";
}

void Job::close() {
  closed_ = true;
  publish_statistics();
  if (output_->failure() && !has_failed()) statistics_.stop_reason = StopReason::output_error;
  output_->write_final(to_json(statistics_), make_report());
  if (!has_failed()) {
    require_written();
    return together(platform_->transport(), [&] {
      if (film_ && rank() == 0 && !options_.frames.empty()) film_->write_frames(options_.frames);
    });
  }
  const Ending& failure = *totals_.ending;
  if (failure.reason == StopReason::crash) die(failure);
  if (failure.reason == StopReason::model_error) throw ModelError(failure.message);
  throw ResourceError(failure.message);
}

// The host's signal handlers are back in place by now. Where the state could be restored the event runs once more,
// so that a debugger or a core file shows the model's own stack.
void Job::die(const Ending& crash) {
  if (rank() == 0) fmt::print(stderr, "warpline: {}\n", crash.message);
  std::fflush(nullptr);
  platform_->transport().all_gather({});
  const bool restores =
      options_.sync == Sync::optimistic && !is_sequential() && options_.state_saving != StateSaving::reverse;
  for (const auto& runner : population_->runners()) {
    if (!runner->ending || runner->ending->key != crash.key) continue;
    const Entry* next = runner->peek_live();
    if (restores && next != nullptr && next->event->key == crash.key && !node_->irreversible(next->event->to)) {
      LpHeader& lp = node_->lp(next->event->to);
      runner->handle(*next->event, lp.serial_at(crash.key.time), node_->table.state(lp));
    }
    std::raise(crash.signal);
    std::signal(crash.signal, SIG_DFL);
    std::raise(crash.signal);
  }
  // The launcher ends this rank once the one that crashed is gone.
  std::this_thread::sleep_for(std::chrono::seconds(60));
  std::_Exit(128 + crash.signal);
}

}  // namespace warpline::detail
