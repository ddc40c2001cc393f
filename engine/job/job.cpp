#include "engine/job/job.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/job/settings.hpp"
#include "engine/results/units.hpp"
#include "engine/sequential/sequential_kernel.hpp"
#include "engine/transport/together.hpp"
#include "memory/machine.hpp"
#include "sched/partition.hpp"

namespace warpline::detail {

Job::Job(ModelOps model, Options options, std::unique_ptr<Platform> platform)
    : model_(std::move(model)),
      options_(std::move(options)),
      platform_(std::move(platform)),
      started_(platform_->now()) {
  Transport& transport = platform_->transport();
  settle_options(model_, options_, transport.ranks());
  platform_->provision(options_);
  together(transport, [&] { check_room_for_states(); });
  const unsigned workers = options_.sync == Sync::sequential ? 1 : transport.ranks() * options_.threads;
  node_.emplace(model_, options_, *platform_,
                Layout(model_.size, workers, partition(model_, options_.placement, workers)));
  output_.emplace(options_, rank() == 0);
  require_written();
  population_.emplace(*node_);
  if (options_.balance && !is_sequential()) governor_.emplace(*node_, *population_);
  if (options_.critical_path && rank() == 0) critical_path_.emplace(*population_->runners().front());
  for (const auto& runner : population_->runners()) {
    runner->profile.reporting = !options_.report.empty();
    runner->profile.timing = runner->profile.reporting || governor_;
  }
  if (options_.check && model_.state.write == nullptr && model_.state.equal == nullptr) {
    warn("--check cannot compare states, only what events do: give State a member operator== or serialize");
  }
}

void Job::require_written() {
  together(platform_->transport(), [&] {
    if (output_->failure()) throw ResourceError(*output_->failure());
  });
}

void Job::check_room_for_states() const {
  const double lps = static_cast<double>(model_.size) / platform_->transport().ranks();
  const double needed = lps * static_cast<double>(LpTable::stride(model_.state));
  if (needed <= static_cast<double>(options_.memory)) return;
  throw ResourceError(fmt::format("out of memory: the states alone need {}, and the budget is {}; raise --memory",
                                  describe_bytes(static_cast<std::int64_t>(needed)),
                                  describe_bytes(static_cast<std::int64_t>(options_.memory))));
}

void Job::warn(std::string_view text) const {
  if (rank() == 0 && options_.log_level >= LogLevel::warning) fmt::print(stderr, "warpline: warning: {}\n", text);
}

bool Job::has_failed() const {
  const std::optional<Ending>& ending = totals_.ending;
  return ending && ending->reason != StopReason::model_stop && ending->reason != StopReason::interrupted;
}

void Job::start() {
  const bool resuming = !options_.resume.empty();
  if (!resuming) output_->begin();
  for (const auto& runner : population_->runners()) runner->muted = resuming;
  population_->init();
  for (const auto& runner : population_->runners()) runner->muted = false;
  write_lines_of_all_lps();
  if (has_failed()) close();

  if (resuming || !options_.checkpoint.empty()) snapshots_.emplace(*node_, *population_, *output_);
  if (resuming) {
    reached_ = snapshots_->resume();
    take_stock();
  }
  if (options_.checkpoint != options_.resume) checkpoint();
  checkpointed_at_ = platform_->now();
  if (model_.canvas && (!options_.report.empty() || !options_.frames.empty())) {
    film_.emplace(*node_, *population_).shoot(reached_);
  }
  publish_statistics();
  if (has_failed()) close();
}

// After init or finish. Workers run on past another's failure, so what they printed after it is left out.
void Job::write_lines_of_all_lps() {
  take_stock();
  std::vector<Bytes> to_each(node_->ranks);
  for (const auto& runner : population_->runners()) to_each[0] += std::exchange(runner->lines, {});
  Bytes lines;
  for (const Bytes& part : platform_->transport().exchange(std::move(to_each))) lines += part;
  output_->write(lines, has_failed() ? totals_.ending->key : std::optional<Key>());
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
  if (rank() != 0) return shortage;
  platform_->supervise(runners, [&] {
    shortage = run_sequentially(*runners.front(), segment, critical_path_ ? &*critical_path_ : nullptr);
  });
  return shortage;
}

std::optional<Ending> Job::local_ending(const std::optional<Usage>& shortage) const {
  const Runner& first = *population_->runners().front();
  if (output_->failure()) return Ending{StopReason::output_error, first_key, *output_->failure()};
  if (shortage) {
    return Ending{
        StopReason::out_of_memory, last_key,
        fmt::format("out of memory: at time {} the model needed at least {}, and the budget is {}; raise --memory",
                    first.latest_commit, describe_bytes(shortage->used), describe_bytes(shortage->budget))};
  }
  if (first.machine_full) {
    return Ending{StopReason::out_of_memory, last_key,
                  fmt::format("out of memory: the model's own data grew to {}, which fills this machine",
                              describe_bytes(static_cast<std::int64_t>(resident_bytes())))};
  }
  const int signal = options_.interrupt != nullptr ? options_.interrupt->load() : 0;
  return signal != 0 ? std::optional(Ending{StopReason::interrupted, just_after(last_key), {}, signal}) : std::nullopt;
}

void Job::run_segment(const Key& cut, double deadline, double review_at) {
  const double start = platform_->now();
  const std::optional<Usage> shortage =
      run_kernel({cut, *output_, options_.interrupt, deadline, review_at, governor_ && !governor_->is_comparing()});
  unreviewed_seconds_ += platform_->now() - start;
  output_->flush();
  take_stock(local_ending(shortage));
  reached_ = std::max(reached_, totals_.next_event < cut ? totals_.latest_commit : cut.time);
  if (totals_.overshot && totals_.ending && totals_.ending->reason == StopReason::model_stop) rebuild_states();
}

// Runs to the next moment at which something wants a quiescent cut, and serves it.
void Job::advance(Time goal) {
  const Time next = totals_.next_event.time;
  const Time every = options_.checkpoint_every;
  const Time checkpoint_time =
      every == never ? never : std::max((std::floor(next / every) + 1) * every, std::nextafter(next, never));
  const Time frame_time = film_ ? film_->next_after(next) : never;
  const double checkpoint_deadline = checkpointed_at_ + options_.checkpoint_period;
  const double review_deadline = governor_ ? platform_->now() + governor_->period() - unreviewed_seconds_ : never;
  run_segment(Key::start_of(std::min({goal, checkpoint_time, frame_time})), checkpoint_deadline, review_deadline);
  if (totals_.ending || totals_.next_event.time >= options_.end) return;

  // Clocks differ between ranks, so any rank's decides.
  const double now = platform_->now();
  std::string due;
  for (const Bytes& theirs : platform_->transport().all_gather(Bytes(now >= checkpoint_deadline ? "c" : "") +
                                                               (now >= review_deadline ? "r" : ""))) {
    due += theirs;
  }
  if (totals_.next_event.time >= frame_time) film_->shoot(frame_time);
  if (totals_.next_event.time >= checkpoint_time || due.find('c') != due.npos) checkpoint();
  if (due.find('r') != due.npos) governor_->review(totals_, std::exchange(unreviewed_seconds_, 0));
}

void Job::checkpoint() {
  if (options_.checkpoint.empty()) return;
  try {
    snapshots_->save(totals_, reached_ < never ? reached_ : totals_.latest_commit);
  } catch (const ResourceError& error) {
    totals_.ending = {StopReason::output_error, first_key, error.what()};
  }
  checkpointed_at_ = platform_->now();
}

bool Job::run_until(Time time) {
  if (!(time >= 0)) throw InputError(fmt::format("run_until needs a time of 0 or more, not {}", time));
  if (closed_) return false;
  const Time goal = std::min(time, options_.end);
  while (!totals_.ending && totals_.next_event.time < goal) advance(goal);
  if (!totals_.ending) reached_ = std::max(reached_, goal);
  publish_statistics();
  if (has_failed()) close();
  return !totals_.ending && totals_.next_event.time < options_.end;
}

void Job::take_stock(const std::optional<Ending>& ending) { totals_ = Totals::of_job(population_->runners(), ending); }

void* Job::state(LpId lp) {
  if (!holds(lp)) throw InputError(fmt::format("this rank holds no LP {}", lp));
  states_exposed_ = true;
  return node_->table.state(node_->lp(static_cast<Lp>(lp)));
}

void Job::gather_states() {
  if (node_->ranks == 1 || !population_->can_cross_ranks()) return;
  population_->clear_events();
  population_->migrate(std::vector<std::uint32_t>(node_->layout.owners().size(), 0));
}

}  // namespace warpline::detail
