#include "engine/sequential/sequential_kernel.hpp"

#include <utility>

#include "engine/sequential/checker.hpp"

namespace warpline::detail {
namespace {

class SequentialKernel {
 public:
  SequentialKernel(Runner& runner, const Segment& segment, CriticalPath* critical_path)
      : runner_(runner),
        node_(runner.node),
        segment_(segment),
        critical_path_(critical_path),
        watched_(!node_.options.trace.empty() || node_.options.check || critical_path != nullptr) {
    runner.activation.saving = runner.activation.reversing = false;
    runner.gvt = never;  // each event is safe
    if (node_.options.check) checker_.emplace(runner);
  }

  std::optional<Usage> run() {
    for (bool more = true; more && !runner_.ending;) {
      runner_.open_batch();
      if (const int signal = runner_.trap.run(
              [&] { more = runner_.profile.reporting ? run_sampled_batch() : run_batch(batch_size); })) {
        runner_.fail_by_signal(signal);
        end_at(current_, Fate::abandoned);
      }
      segment_.output.write(runner_.lines);
      const double now = runner_.now();
      segment_.output.tick(now, runner_.latest_commit, runner_.counts.committed_events);
      if (!fits_budget()) return Usage::of(node_.ledger);
      if (segment_.wants_pause(now) || now >= segment_.review_at ||
          runner_.machine_full.load(std::memory_order_relaxed))
        break;
    }
    return std::nullopt;
  }

 private:
  static constexpr int batch_size = 1024;

  bool run_sampled_batch() {
    const std::uint64_t before = runner_.counts.executed_events;
    const Entry* next = runner_.pending.peek();
    if (next == nullptr) return false;
    Profile::TimedEvent sample{next->event->to, next->event->key.sender, -runner_.now()};
    if (!run_batch(1)) return false;
    const double now = runner_.now();
    if (runner_.profile.is_due(now)) runner_.take_reading(now);
    const bool more = run_batch(batch_size / 4);
    sample.seconds = (sample.seconds + now) * static_cast<double>(runner_.counts.executed_events - before);
    runner_.profile.add(sample);
    return more;
  }

  // False once there is nothing more to run.
  [[gnu::noinline]] bool run_batch(int size) {
    Runner& runner = runner_;
    const std::int64_t balance_limit = runner.account.balance() + allowance(Usage::of(node_.ledger), 1);
    const Key cut = segment_.cut;
    for (int count = 0; count < size; ++count) {
      const Entry* entry = runner.pending.peek();
      if (entry == nullptr || (entry->time >= cut.time && !(entry->event->key < cut))) return false;
      Event* event = runner.pop(entry);
      const bool ordinary = event->key.role() == Role::message && event->status == Status::pending;
      if (!(ordinary ? execute(runner, event) : pass_over(event))) [[unlikely]]
        return false;
      if (runner.account.balance() > balance_limit || runner.trap.hurried()) [[unlikely]]
        break;
    }
    return true;
  }

  [[gnu::always_inline]] bool execute(Runner& runner, Event* event) {
    LpHeader& lp = node_.lp(event->to);
    const std::uint32_t serial = lp.serial_at(event->key.time);
    void* state = node_.table.state(lp);
    current_ = event;
    if (!(watched_ ? handle_watched(*event, serial, state) : runner.handle(*event, serial, state))) [[unlikely]] {
      end_at(event, Fate::undone);
      return false;
    }
    Activation& done = runner.activation;
    lp.time = event->key.time;
    lp.serial = done.serial;
    for (Event* child = done.sent; child != nullptr; child = child->sibling) runner.pending.push(child);
    ++runner.counts.executed_events;
    runner.count_commit(*event);
    const bool goes_on = done.effects == nullptr || commit_effects(*event);
    runner.events.release(event);
    return goes_on;
  }

  bool commit_effects(const Event& event) {
    constexpr std::size_t batch_output = std::size_t{64} << 10;
    runner_.commit_effects(Runner::reversed(runner_.activation.effects), event.key, event.to);
    if (runner_.lines.size() > batch_output) segment_.output.write(runner_.lines);
    return !runner_.ending;
  }

  [[gnu::noinline]] bool handle_watched(const Event& event, std::uint32_t serial, void* state) {
    const double started = critical_path_ != nullptr ? runner_.now() : 0;
    if (!(checker_ ? checker_->handle(event, serial, state) : runner_.handle(event, serial, state))) return false;
    if (critical_path_ != nullptr) critical_path_->add(event, started);
    if (!node_.options.trace.empty()) runner_.trace();
    return true;
  }

  // For a stop, a retraction, or an event that a parallel segment left cancelled. False for a stop.
  bool pass_over(Event* event) {
    if (event->status != Status::cancelled && event->key.role() == Role::stop) {
      runner_.ending = {StopReason::model_stop, event->key, {}};
      runner_.pending.push(event);
      return false;
    }
    if (event->status != Status::cancelled) drop_target_of(*event);
    runner_.drop(event);
    return true;
  }

  // The target comes right after its retractions, among any cancelled twins.
  void drop_target_of(const Event& retraction) {
    for (const Entry* entry = runner_.pending.peek();
         entry != nullptr && !(retraction.key.as(Role::message) < entry->event->key); entry = runner_.pending.peek()) {
      forget(entry->event);
      runner_.events.release(runner_.pop(entry));
    }
  }

  void forget(const Event* event) {
    if (critical_path_ != nullptr) critical_path_->forget(event);
  }

  void end_at(Event* event, Fate fate) {
    runner_.discard(fate);
    runner_.ending = runner_.failure;
    runner_.pending.push(event);
  }

  bool fits_budget() {
    const auto is_over = [&] {
      runner_.account.post();
      return pressure_of(Usage::of(node_.ledger)) == Pressure::critical;
    };
    if (runner_.is_littered() || is_over()) runner_.sweep(last_key, [&](const Event* event) { forget(event); });
    runner_.pool.trim(is_over() ? 0 : spare_bytes(Usage::of(node_.ledger), 1));
    return !is_over();
  }

  Runner& runner_;
  Node& node_;
  const Segment& segment_;
  CriticalPath* critical_path_;
  const bool watched_;  // something wants a look at each event
  std::optional<Checker> checker_;
  Event* current_ = nullptr;
};

}  // namespace

std::optional<Usage> run_sequentially(Runner& runner, const Segment& segment, CriticalPath* critical_path) {
  const PhaseScope phase(runner.trap, Phase::scheduling);
  return SequentialKernel(runner, segment, critical_path).run();
}

}  // namespace warpline::detail
