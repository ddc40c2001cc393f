#include "engine/job/job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>
#include <utility>

#include "engine/job/settings.hpp"
#include "engine/results/units.hpp"
#include "engine/sequential/sequential_kernel.hpp"
#include "memory/machine.hpp"
#include "sched/partition.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

bool is_failure(const std::optional<Ending>& ending) {
  return ending && ending->reason != StopReason::model_stop && ending->reason != StopReason::interrupted;
}

Layout first_layout(const ModelOps& model, const Options& options, unsigned workers) {
  if (options.sync == Sync::sequential) workers = 1;
  return {model.size, workers, partition(model, options.placement, workers)};
}

}  // namespace

Job::Job(ModelOps model, Options options, std::unique_ptr<Platform> platform)
    : model_(std::move(model)),
      options_(std::move(options)),
      platform_(std::move(platform)),
      started_(platform_->now()) {
  const unsigned ranks = platform_->transport().ranks();
  settle_options(model_, options_, ranks);
  platform_->provision(options_);
  check_room_for_states();
  node_.emplace(model_, options_, *platform_, first_layout(model_, options_, ranks * options_.threads));
  output_.emplace(options_, rank() == 0);
  agree_on(output_->failure());
  population_.emplace(*node_);
  if (options_.check && model_.state.write == nullptr && model_.state.equal == nullptr) {
    warn("--check cannot compare states, only what events do: give State a member operator== or serialize");
  }
}

void Job::agree_on(const std::optional<std::string>& shortage) {
  for (const Bytes& message : platform_->transport().all_gather(shortage.value_or(""))) {
    if (!message.empty()) throw ResourceError(message);
  }
}

void Job::check_room_for_states() {
  const double lps = static_cast<double>(model_.size) / platform_->transport().ranks();
  const double needed = lps * static_cast<double>(LpTable::stride(model_.state));
  const auto budget = static_cast<std::int64_t>(options_.memory);
  std::optional<std::string> shortage;
  if (needed > static_cast<double>(budget)) {
    shortage =
        fmt::format("out of memory: the states alone need {}, and the budget is {}; raise --memory or use more ranks",
                    describe_bytes(static_cast<std::int64_t>(needed)), describe_bytes(budget));
  }
  agree_on(shortage);
}

void Job::warn(std::string_view text) const {
  if (rank() == 0 && options_.log_level >= LogLevel::warning) fmt::print(stderr, "warpline: warning: {}\n", text);
}

void Job::start() {
  population_->init();
  write_lines_of_all_lps();
  if (is_failure(totals_.ending)) close();
}

// After init or finish. Workers run on past another's failure, so what they printed after it is left out.
void Job::write_lines_of_all_lps() {
  take_stock();
  std::vector<Bytes> to_each(node_->ranks);
  for (const auto& runner : population_->runners()) to_each[0] += std::exchange(runner->lines, {});
  Bytes lines;
  for (const Bytes& part : platform_->transport().exchange(std::move(to_each))) lines += part;
  output_->write(lines, is_failure(totals_.ending) ? totals_.ending->key : std::optional<Key>());
  output_->flush();
}

bool Job::is_sequential() const {
  const std::vector<std::uint32_t>& owners = node_->layout.owners();
  return std::all_of(owners.begin(), owners.end(), [](std::uint32_t owner) { return owner == 0; });
}

// With every LP on one worker no event can be late, so there is nothing to synchronise.
std::optional<Usage> Job::run_kernel(const Segment& segment) {
  const auto runners = population_->runners();
  if (!is_sequential()) return parallel_.run(runners, segment);
  std::optional<Usage> shortage;
  if (rank() == 0) platform_->supervise(runners, [&] { shortage = run_sequentially(*runners.front(), segment); });
  return shortage;
}

std::optional<Ending> Job::local_ending(const std::optional<Usage>& shortage) const {
  const auto runners = population_->runners();
  if (output_->failure()) return Ending{StopReason::output_error, first_key, *output_->failure()};
  if (shortage) {
    return Ending{
        StopReason::out_of_memory, last_key,
        fmt::format("out of memory: at time {} the model needed at least {}, and the budget is {}; raise --memory",
                    runners.front()->gvt, describe_bytes(shortage->used), describe_bytes(shortage->budget))};
  }
  if (runners.front()->machine_full) {
    return Ending{StopReason::out_of_memory, last_key,
                  fmt::format("out of memory: the model's own data grew to {}, which fills this machine",
                              describe_bytes(static_cast<std::int64_t>(resident_bytes())))};
  }
  const int signal = options_.interrupt != nullptr ? options_.interrupt->load() : 0;
  return signal != 0 ? std::optional(Ending{StopReason::interrupted, last_key, {}, signal}) : std::nullopt;
}

void Job::run_segment(const Key& cut) {
  const std::optional<Usage> shortage = run_kernel({cut, *output_, options_.interrupt});
  output_->flush();
  take_stock(local_ending(shortage));
  if (totals_.overshot && totals_.ending && totals_.ending->reason == StopReason::model_stop) rebuild_states();
}

// A conservative run may be a lookahead past a stop before it learns of it. Those events do not commit, but with no
// saved states the only way back is to run the model again, silently, up to the stop.
void Job::rebuild_states() {
  if (states_exposed_ || model_.irreversible != nullptr) {
    return warn("the final states may include events up to one lookahead after the stop; --sync optimistic has none");
  }
  struct Kept {
    Statistics counts;
    std::uint64_t digest;
  };
  std::vector<Kept> kept;
  for (const auto& runner : population_->runners()) {
    kept.push_back({runner->counts, runner->digest});
    runner->ending.reset();
    runner->overshot = false;
    runner->muted = true;
  }
  population_->init();
  const Key stop = totals_.ending->key;
  run_kernel({stop, *output_});
  for (std::size_t thread = 0; thread < kept.size(); ++thread) {
    Runner& runner = *population_->runners()[thread];
    runner.counts = kept[thread].counts;
    runner.digest = kept[thread].digest;
    runner.muted = false;
  }
}

bool Job::run_until(Time time) {
  if (!(time >= 0)) throw InputError(fmt::format("run_until needs a time of 0 or more, not {}", time));
  const Time goal = std::min(time, options_.end);
  while (!closed_ && !totals_.ending && totals_.next_event.time < goal) run_segment(Key::start_of(goal));
  if (closed_) return false;
  if (!totals_.ending) reached_ = std::max(reached_, goal);
  publish_statistics();
  if (is_failure(totals_.ending)) close();
  return !totals_.ending && totals_.next_event.time < options_.end;
}

void Job::finish() {
  run_until(never);
  if (closed_) return;
  if (model_.finish != nullptr && statistics_.stop_reason != StopReason::interrupted) {
    const std::optional<Ending> stop = totals_.ending;
    for (const auto& runner : population_->runners()) runner->ending.reset();
    population_->finish(statistics_.final_time);
    write_lines_of_all_lps();
    if (!totals_.ending) totals_.ending = stop;
  }
  close();
}

void Job::take_stock(const std::optional<Ending>& ending) { totals_ = Totals::of_job(population_->runners(), ending); }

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
}

// Writes the statistics, and then reports any failure.
void Job::close() {
  closed_ = true;
  publish_statistics();
  if (output_->failure() && !is_failure(totals_.ending)) statistics_.stop_reason = StopReason::output_error;
  output_->write_statistics(to_json(statistics_));
  if (!is_failure(totals_.ending)) return agree_on(output_->failure());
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
  for (const auto& runner : population_->runners()) {
    if (!runner->ending || runner->ending->key != crash.key) continue;
    const Entry* next = runner->peek_live();
    if (next != nullptr && next->event->key == crash.key && options_.sync == Sync::optimistic && !is_sequential() &&
        options_.state_saving != StateSaving::reverse && !node_->irreversible(next->event->to)) {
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

void* Job::state(LpId lp) {
  if (!holds(lp)) throw InputError(fmt::format("this rank holds no LP {}", lp));
  states_exposed_ = true;
  return node_->table.state(node_->lp(static_cast<Lp>(lp)));
}

void Job::gather_states() {
  if (node_->ranks == 1 || !population_->can_cross_ranks()) return;
  population_->migrate(std::vector<std::uint32_t>(node_->layout.owners().size(), 0));
}

}  // namespace warpline::detail
