#include "engine/sequential/sequential_kernel.hpp"

#include <utility>

#include "engine/sequential/checker.hpp"

namespace warpline::detail {
namespace {

class SequentialKernel {
 public:
  SequentialKernel(WorkerState& worker, const Segment& segment, CriticalPath* critical_path)
      : worker_(worker),
        executor_(worker.executor),
        process_(worker.process),
        segment_(segment),
        critical_path_(critical_path),
        watched_(!process_.options.trace.empty() || process_.options.check || critical_path != nullptr) {
    worker.gvt = never;  // each event is safe
    if (process_.options.check) checker_.emplace(worker);
    if (critical_path != nullptr) forget_ = [critical_path](const Event* event) { critical_path->forget(event); };
  }

  SegmentEnd run() {
    for (bool more = true; more && !worker_.ending;) {
      executor_.begin_batch();
      if (const int signal = executor_.trap.run(
              [&] { more = worker_.profile.reporting ? run_sampled_batch() : run_batch(tuning::sequential_batch); })) {
        executor_.fail_by_signal(signal);
        end_at(current_, Fate::abandoned);
      }
      segment_.output.write(worker_.committer.lines);
      const double now = process_.platform.now();
      segment_.output.tick(now, worker_.committed.latest, worker_.committed.events);
      if (!fits_budget()) return {segment_.cut, Usage::of(process_.budget)};
      if (segment_.wants_pause(now) || now >= segment_.review_at ||
          worker_.observed.machine_full.load(std::memory_order_relaxed))
        break;
    }
    return {segment_.cut, {}};
  }

 private:
  bool run_sampled_batch() {
    const std::uint64_t before = worker_.committed.events;
    const Entry* next = worker_.pending.peek();
    if (next == nullptr) return false;
    Profile::TimedEvent sample{next->event->to, next->event->key.sender, -process_.platform.now()};
    if (!run_batch(1)) return false;
    const double now = process_.platform.now();
    if (worker_.profile.is_due(now)) worker_.take_reading(now);
    const bool more = run_batch(tuning::sequential_batch / 4);
    sample.seconds = (sample.seconds + now) * static_cast<double>(worker_.committed.events - before);
    worker_.profile.add(sample);
    return more;
  }

  // False once there is nothing more to run.
  [[gnu::noinline]] bool run_batch(std::size_t size) {
    WorkerState& worker = worker_;
    const std::int64_t balance_limit = worker.account.balance() + allowance(Usage::of(process_.budget), 1);
    const Key cut = segment_.cut;
    for (std::size_t count = 0; count < size; ++count) {
      const Entry* entry = worker.pending.peek();
      if (entry == nullptr || (entry->time >= cut.time && !(entry->event->key < cut))) return false;
      Event* event = worker.pending.take(entry);
      const bool ordinary = event->key.role() == Role::message && event->status == Status::pending;
      if (!(ordinary ? execute(worker, event) : pass_over(event))) [[unlikely]]
        return false;
      if (worker.account.balance() > balance_limit || worker.executor.trap.yield_requested()) [[unlikely]]
        break;
    }
    return true;
  }

  [[gnu::always_inline]] bool execute(WorkerState& worker, Event* event) {
    LpHeader& lp = process_.lp(event->to);
    current_ = event;
    if (!(watched_ ? execute_watched(*event, lp) : worker.executor.execute(*event, lp))) [[unlikely]] {
      end_at(event, Fate::undone);
      return false;
    }
    const Activation& done = worker.executor.activation;
    for (Event* child = done.sent; child != nullptr; child = child->sibling) worker.pending.push(child);
    worker.committer.commit(*event);
    const bool goes_on = done.effects == nullptr || commit_effects(*event);
    worker.events.release(event);
    return goes_on;
  }

  bool commit_effects(const Event& event) {
    Committer& committer = worker_.committer;
    committer.commit(reversed(executor_.activation.effects), event.key, event.to);
    if (committer.lines.size() > tuning::sequential_output_bytes) segment_.output.write(committer.lines);
    return !worker_.ending;
  }

  [[gnu::noinline]] bool execute_watched(const Event& event, LpHeader& lp) {
    const double started = critical_path_ != nullptr ? process_.platform.now() : 0;
    const std::uint32_t serial = lp.serial_at(event.key.time);
    void* state = process_.table.state(lp);
    if (!(checker_ ? checker_->handle(event, serial, state) : executor_.handle(event, serial, state))) return false;
    lp.time = event.key.time;
    lp.serial = executor_.activation.serial;
    if (critical_path_ != nullptr) critical_path_->add(event, started);
    if (!process_.options.trace.empty()) executor_.trace();
    return true;
  }

  // For a stop, a retraction, or an event that a parallel segment left cancelled. False for a stop.
  bool pass_over(Event* event) {
    if (event->status != Status::cancelled && event->key.role() == Role::stop) {
      worker_.ending = {StopReason::model_stop, event->key, {}};
      worker_.pending.push(event);
      return false;
    }
    if (event->status != Status::cancelled) worker_.pending.drop_target_of(*event, forget_);
    worker_.pending.drop_tombstone(event);
    return true;
  }

  void end_at(Event* event, Fate fate) {
    executor_.discard(fate);
    worker_.ending = executor_.failure;
    worker_.pending.push(event);
  }

  // The queue's buffers go with the tombstones, and count as soon as the next event needs them again.
  void sweep() {
    worker_.pending.sweep(last_key, forget_);
    worker_.pending.peek();
  }

  bool fits_budget() {
    const auto is_over = [&] {
      worker_.post_account();
      return pressure_of(Usage::of(process_.budget)) == Pressure::critical;
    };
    if (worker_.pending.needs_sweep()) sweep();
    if (is_over()) worker_.pool.trim(0);
    if (is_over()) {
      // A run that fits only by sweeping all the time would never end.
      if (worker_.committed.events < next_forced_sweep_) return false;
      sweep();
      next_forced_sweep_ = worker_.committed.events + worker_.pending.size() / tuning::events_swept_per_event;
    }
    worker_.pool.trim(is_over() ? 0 : spare_bytes(Usage::of(process_.budget), 1));
    return !is_over();
  }

  WorkerState& worker_;
  Executor& executor_;
  Process& process_;
  const Segment& segment_;
  CriticalPath* critical_path_;
  std::function<void(const Event*)> forget_;
  const bool watched_;  // something wants a look at each event
  std::optional<Checker> checker_;
  Event* current_ = nullptr;
  std::uint64_t next_forced_sweep_ = 0;  // in committed events
};

}  // namespace

SegmentEnd run_sequentially(WorkerState& worker, const Segment& segment, CriticalPath* critical_path) {
  const PhaseScope phase(worker.executor.trap, Phase::scheduling);
  return SequentialKernel(worker, segment, critical_path).run();
}

}  // namespace warpline::detail
