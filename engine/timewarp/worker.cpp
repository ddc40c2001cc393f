#include "engine/timewarp/worker.hpp"

#include <utility>

namespace warpline::detail {

using Stage = Verdict::Stage;

Worker::Worker(Runner& runner, Coordinator& coordinator, std::span<Mailbox> mailboxes, const Links& links,
               Sequence first_record)
    : runner_(runner),
      thread_(runner.worker - runner.node.first_worker()),
      coordinator_(coordinator),
      courier_(runner, mailboxes, thread_ == 0 ? coordinator.gateway() : nullptr),
      timeline_(runner, courier_, first_record),
      flow_(runner, courier_, timeline_),
      horizon_(Horizon::make(runner.node.options.sync, runner.worker, runner.node.workers(), links, courier_)),
      executed_at_sample_(runner.counts.executed_events),
      now_(runner.now()),
      marked_(mark()) {
  courier_.set_horizon(horizon_.get());
}

Worker::Step Worker::step() {
  constexpr std::size_t most_steps_per_report = 16;
  if (verdict_.stage == Stage::done) return thread_ != 0 || coordinator_.finished() ? Step::done : Step::idle;
  if (thread_ == 0 && !owes_report_ && round_ != 0) coordinator_.poll(now_);

  // The verdict is read before the mailbox, and the report is made after the flush: NodeGvt relies on both.
  const Verdict* verdict = owes_report_ ? nullptr : coordinator_.rounds().verdict(round_ + 1);
  if (verdict != nullptr && verdict->stage == Stage::done) {
    verdict_ = *verdict;
    runner_.trap.enter(Phase::off);
    return Step::waited;
  }
  const bool received = receive();
  // An answer to a null message, such as the manager's grant, must not wait for this worker's next batch.
  if (horizon_ && received) courier_.flush();
  if (verdict != nullptr) obey(*verdict);

  const std::size_t before = events_since_report_;
  const bool blocked = !run_batch();
  const std::size_t events = events_since_report_ - before;
  const bool pausing = blocked || events_since_report_ >= runner_.throttle.report_period() ||
                       ++steps_since_report_ >= most_steps_per_report;

  if (events != 0) runner_.trap.enter(Phase::communication);
  if (horizon_) announce();
  courier_.flush();
  if (owes_report_ && pausing) report();
  pace(events);

  if (events != 0) return Step::worked;
  runner_.trap.enter(Phase::idle);
  return received || verdict != nullptr ? Step::waited : Step::idle;
}

bool Worker::receive() {
  if (!courier_.receive(cancelled_, sendbacks_)) return false;
  if (!cancelled_.empty()) timeline_.cancel(cancelled_);
  if (!sendbacks_.empty()) flow_.obey(sendbacks_);
  return true;
}

void Worker::obey(const Verdict& verdict) {
  const bool cut_moved = verdict.cut != verdict_.cut;
  verdict_ = verdict;
  ++round_;
  owes_report_ = true;
  // Rounds that pass while a worker waits are part of its waiting.
  if (runner_.trap.phase() != Phase::idle || !timeline_.history().empty()) runner_.trap.enter(Phase::gvt);

  if (cut_moved) timeline_.undo_from(verdict.cut);
  timeline_.commit(verdict.gvt);
  const Statistics& counts = runner_.counts;
  if (verdict.gvt.time < never) {
    runner_.throttle.observe({runner_.gvt, counts.committed_events, counts.executed_events, counts.rolled_back_events,
                              runner_.account.turnover()});
  }
  manage_memory();
}

// In rising order of cost: what is fossil, then optimism (in plan_batch), then sendback, then all speculation.
void Worker::manage_memory() {
  constexpr std::size_t least_depth = 16;
  const Node& node = runner_.node;
  const std::size_t span = timeline_.history().span();
  pressure_ = pressure_of(verdict_.usage);
  if (runner_.swollen.load(std::memory_order_relaxed)) {
    runner_.swollen.store(false, std::memory_order_relaxed);
    runner_.throttle.cap(std::max(std::min(span, runner_.throttle.depth()) / 2, least_depth));
  }
  if (verdict_.gvt < verdict_.cut) flow_.relieve(verdict_);
  if (pressure_ == Pressure::critical) {
    if (timeline_.is_optimistic()) timeline_.undo_from(just_after(verdict_.gvt));
    timeline_.commit(verdict_.gvt);
    timeline_.shed();
  } else {
    if (timeline_.is_optimistic() && span / 2 > depth()) timeline_.unblock_history(2 * depth());
    if (runner_.is_littered(pressure_ == Pressure::high ? 16 : 4)) timeline_.sweep();
  }
  constexpr std::uint64_t rounds_per_trim = 8;
  if (pressure_ != Pressure::none || round_ % rounds_per_trim == 0)
    timeline_.trim(pressure_ == Pressure::critical ? 0 : spare_bytes(verdict_.usage, node.threads()),
                   pressure_ != Pressure::none);
  balance_limit_ = runner_.account.balance() + allowance(verdict_.usage, node.workers());
}

std::size_t Worker::depth() const {
  constexpr std::size_t held_back_depth = 32;
  return pressure_ >= Pressure::high ? std::min(held_back_depth, runner_.throttle.depth()) : runner_.throttle.depth();
}

Timeline::Batch Worker::plan_batch() const {
  const std::size_t span = timeline_.history().span();
  Timeline::Batch batch{flow_.hold(), std::min(batch_size_, runner_.throttle.report_period()), balance_limit_};
  batch.limit = std::min(batch.limit, Key::start_of(runner_.gvt + runner_.throttle.width()));
  if (span < depth()) {
    batch.quota = std::min(batch.quota, depth() - span);
  } else {
    // An event before the oldest in the history adds nothing to how far this worker is ahead.
    batch.limit = std::min(batch.limit, timeline_.oldest_uncommitted().value_or(first_key));
  }
  // What cannot be undone cannot be had back either.
  const bool must_wait = pressure_ == Pressure::high && !timeline_.is_optimistic() && !leads_;
  if (runner_.account.balance() >= balance_limit_ || must_wait) batch.limit = first_key;

  // No throttle holds up the event at GVT, so the run always moves.
  batch.limit = std::min(std::max(batch.limit, just_after(verdict_.gvt)), verdict_.cut);
  if (horizon_) batch.limit = std::min(batch.limit, horizon_->safe_before());
  if (verdict_.stage == Stage::frozen || pressure_ == Pressure::critical) batch.limit = first_key;
  return batch;
}

// False if it was blocked.
bool Worker::run_batch() {
  const Entry* next = runner_.pending.peek();
  leads_ = leads_ || (next != nullptr && !(verdict_.gvt < next->event->key));
  Timeline::Batch batch = plan_batch();
  const std::size_t quota = batch.quota;
  const bool more = runner_.profile.timing && ++steps_since_sample_ >= 4 && next != nullptr
                        ? run_sampled(batch, *next->event)
                        : timeline_.run(batch);
  events_since_report_ += quota - batch.quota;
  if (!more && runner_.pending.size() != 0) runner_.throttle.note_blocked();
  return more;
}

// Times the batch's first event, which then stands for all since the last sample.
bool Worker::run_sampled(Timeline::Batch& batch, const Event& next) {
  if (!(next.key < batch.limit)) return timeline_.run(batch);
  Profile::TimedEvent sample{next.to, next.key.sender, -runner_.now()};
  Timeline::Batch first{batch.limit, 1, batch.balance_limit};
  if (!timeline_.run(first)) return false;
  const std::uint64_t executed = runner_.counts.executed_events;
  sample.seconds = std::max(sample.seconds + runner_.now(), 1e-9) *
                   static_cast<double>(executed - std::exchange(executed_at_sample_, executed));
  runner_.profile.add(sample);
  steps_since_sample_ = 0;
  return --batch.quota == 0 || runner_.account.balance() >= batch.balance_limit || timeline_.run(batch);
}

// A batch should be long enough to pay for a step, and short enough that mail does not wait.
void Worker::pace(std::size_t events) {
  constexpr double target_seconds = 40e-6;
  constexpr std::size_t largest_batch = 256;
  const double now = runner_.now();
  const double elapsed = now - std::exchange(now_, now);
  Profile& profile = runner_.profile;
  if (events != 0) profile.busy_seconds += elapsed;
  if (pressure_ >= Pressure::high) profile.pressed_seconds += elapsed;
  if (profile.reporting && profile.is_due(now)) runner_.take_reading(now);
  if (events != 0 && elapsed > 2 * target_seconds) {
    batch_size_ = std::max<std::size_t>(batch_size_ / 2, 1);
  } else if (events >= batch_size_ && elapsed < target_seconds) {
    batch_size_ = std::min(2 * batch_size_, largest_batch);
  }
}

void Worker::announce() {
  if (!(verdict_.gvt < verdict_.cut) || verdict_.stage == Stage::frozen || pressure_ == Pressure::critical) return;
  const Key next = timeline_.lowest();
  horizon_->announce({next, verdict_.gvt, !(next < std::min(horizon_->safe_before(), verdict_.cut))});
}

// Whether much of the last stretch went to waiting or to work that was undone.
bool Worker::is_wasteful() {
  constexpr double stretch_seconds = 0.015;
  constexpr double useful_share = 0.8;
  if (now_ - marked_.now < stretch_seconds) return was_wasteful_;
  const Mark last = std::exchange(marked_, mark());
  const double efficiency =
      1 - (marked_.rolled_back - last.rolled_back) / std::max(marked_.executed - last.executed, 1.0);
  return was_wasteful_ =
             (marked_.busy - last.busy) * efficiency < useful_share * (now_ - last.now) || efficiency < 0.97;
}

Worker::Mark Worker::mark() const {
  return {now_, runner_.profile.busy_seconds, static_cast<double>(runner_.counts.executed_events),
          static_cast<double>(runner_.counts.rolled_back_events)};
}

void Worker::report() {
  if (runner_.trap.phase() != Phase::idle) runner_.trap.enter(Phase::gvt);
  Summary summary;
  summary.lowest = timeline_.lowest();
  courier_.report(summary);
  summary.irreversible = timeline_.latest_irreversible();
  runner_.account.post();
  summary.usage = Usage::of(runner_.node.ledger);
  summary.committed = runner_.counts.committed_events;
  summary.uncommitted = !timeline_.history().empty();
  summary.pause = runner_.machine_full.load(std::memory_order_relaxed);
  summary.review = runner_.profile.timing && is_wasteful();
  summary.ended = runner_.ending.has_value();
  coordinator_.rounds().report(thread_, round_, summary, runner_.lines);
  owes_report_ = leads_ = false;
  events_since_report_ = steps_since_report_ = 0;
}

Sequence Worker::close() {
  timeline_.close();
  runner_.counts.gvt_rounds += runner_.worker == 0 ? round_ : 0;
  if (horizon_) runner_.counts.sync_rounds += horizon_->rounds();
  return timeline_.history().head();
}

}  // namespace warpline::detail
