#include "engine/parallel/worker.hpp"

#include <cmath>

namespace warpline::detail {

using Stage = GvtResult::Stage;

Worker::Worker(WorkerState& worker, const Team& team, const Links& links)
    : worker_(worker),
      strategy_(team.segment.strategy),
      thread_(worker.id - worker.process.first_worker()),
      coordinator_(team.coordinator),
      router_(worker, team.mailboxes, coordinator_.gateway()),
      commits_(worker),
      ending_(worker),
      horizon_(worker, strategy_, router_, team.promises, thread_ == 0 ? coordinator_.gateway() : nullptr, links),
      safe_(worker, router_, commits_, ending_, strategy_.lookahead),
      groups_(strategy_.groups_by_lp ? std::make_unique<GroupedExecutor>(worker, safe_, ending_) : nullptr),
      time_warp_(strategy_.speculates ? std::make_unique<TimeWarp>(worker, strategy_, router_, commits_, ending_, safe_,
                                                                   team.first_record)
                                      : nullptr),
      flow_(time_warp_ ? std::make_unique<FlowControl>(worker, router_, *time_warp_) : nullptr),
      memory_(worker, commits_, time_warp_.get(), flow_.get()),
      meter_(worker, team.segment) {
  worker.gvt = 0;
  worker.throttle.restart();
}

Worker::Step Worker::step() {
  Trap& trap = worker_.executor.trap;
  if (result_.stage == Stage::done) return thread_ != 0 || coordinator_.finished() ? Step::done : Step::idle;
  if (thread_ == 0 && !owes_report_ && round_ != 0) coordinator_.poll(meter_.now());

  // The GVT result and the promises are read before the mailbox, and the report and the promise are made after the
  // flush. ProcessGvt and PromiseBoard rely on that.
  const GvtResult* result = owes_report_ ? nullptr : coordinator_.rounds().result(round_ + 1);
  if (result != nullptr && result->stage == Stage::done) {
    result_ = *result;
    trap.enter(Phase::off);
    return Step::waited;
  }
  horizon_.read_promises();
  const bool received = receive();
  if (result != nullptr) apply(*result);
  if (groups_ && (received || result != nullptr)) groups_->note_pending_changed();
  horizon_.update(result_);
  // An answer to a null message, such as the manager's grant, must not wait for this worker's next batch.
  if (received && horizon_.has_protocol()) horizon_.send_mail();

  const std::size_t events = run_batch();

  const Key next = lowest();
  advance_final(next);
  if (events != 0) trap.enter(Phase::communication);
  if (ending_.is_held()) give_notice_of_ending();
  horizon_.announce(next, final_before_, result_);
  if (is_report_due(events)) report();
  meter_.end_step(events, memory_.pressure() >= Pressure::high);

  if (events != 0) return Step::worked;
  trap.enter(Phase::idle);
  return received || result != nullptr ? Step::waited : Step::idle;
}

bool Worker::receive() {
  if (!router_.receive(arrivals_)) return false;
  if (!arrivals_.antimessages.empty()) time_warp_->handle_antimessages(arrivals_.antimessages);
  if (!arrivals_.sendbacks.empty()) flow_->handle_sendbacks(arrivals_.sendbacks);
  return true;
}

void Worker::apply(const GvtResult& result) {
  const bool cut_moved = result.cut != result_.cut;
  result_ = result;
  result_at_ = meter_.now();
  ++round_;
  owes_report_ = true;
  worker_.gvt = std::max(result.gvt.time, 0.0);
  // Rounds that pass while a worker waits are part of its waiting.
  Trap& trap = worker_.executor.trap;
  if (trap.phase() != Phase::idle || worker_.uncommitted_events != 0) trap.enter(Phase::gvt);

  if (time_warp_ && cut_moved) time_warp_->undo_from(result.cut);
  // After an ending GVT may move on past the cut, among events that must not be seen.
  const Key bound = std::min(commit_bound(result.gvt), result.cut);
  commits_.commit(bound, [&](Event* child) { router_.send_final(worker_.process.layout.owner(child->to), child); });
  if (time_warp_) {
    time_warp_->set_gvt(result.gvt);
    time_warp_->collect_fossils(bound);
  }
  if (result.gvt != first_key && result.gvt.time < never) {
    worker_.lead.observe(result.gvt.time, meter_.now());
    if (time_warp_) {
      worker_.throttle.observe({worker_.gvt, worker_.committed.events, worker_.executed_events(),
                                worker_.counts.rolled_back_events, worker_.account.turnover(), meter_.now(),
                                worker_.process.ranks > 1 ? worker_.profile.idle_seconds : 0});
    }
  }
  memory_.after_round(result);
}

Key Worker::safe_before() const {
  if (!strategy_.runs_safe_events || result_.stage == Stage::frozen) return first_key;
  // What a speculative event has allocated can be had back.
  if (time_warp_ && memory_.pressure() >= Pressure::high) return first_key;
  const Key key = std::min(horizon_.key(), result_.cut);
  return horizon_.has_protocol() ? key : std::min(key, Key::start_of(worker_.lead.limit()));
}

Key Worker::speculation_limit(std::size_t& quota) const {
  const Throttle& throttle = worker_.throttle;
  const History& history = time_warp_->history();
  const Key window_end = Key::start_of(std::max(worker_.gvt, final_before_.time) + throttle.width());
  quota = std::min(quota, throttle.report_period());
  // A worker that is stuck in an endless loop holds up GVT, and may need a straggler from beyond this one's window.
  if (is_stalled() && throttle.is_self_tuned() && memory_.pressure() == Pressure::none &&
      history.span() < tuning::deepest_history_in_stall) {
    return last_key;
  }
  // An event before the oldest in the history adds nothing to how far this worker is ahead.
  if (history.span() >= memory_.deepest_history()) return std::min(window_end, history.oldest_key());
  quota = std::min(quota, memory_.deepest_history() - history.span());
  return window_end;
}

Batch Worker::plan_batch() {
  Batch batch{first_key, safe_before(), meter_.batch_size(), memory_.balance_limit()};
  if (result_.stage == Stage::frozen || memory_.pressure() == Pressure::critical) return batch;

  batch.limit = batch.safe_before;
  if (time_warp_) batch.limit = std::max(batch.limit, std::min(speculation_limit(batch.quota), flow_->hold()));
  // A worker that does not speculate cannot free memory by rolling back, so it waits.
  const bool can_undo = time_warp_ && !horizon_.has_protocol();
  if (memory_.pressure() == Pressure::high && !can_undo) {
    leads_ = leads_ || !(result_.gvt < lowest());
    if (!leads_) batch.limit = first_key;
  }
  if (worker_.account.balance() >= batch.balance_limit) batch.limit = first_key;

  // No throttle holds up the event at GVT, so the run always moves.
  batch.limit = std::min({std::max(batch.limit, just_after(result_.gvt)), result_.cut, ending_.limit()});
  if (!can_undo) batch.limit = std::min(batch.limit, horizon_.key());
  return batch;
}

// Returns the number of events.
std::size_t Worker::run_batch() {
  ending_.review(result_.gvt);
  Batch batch = plan_batch();
  const std::size_t quota = batch.quota;
  worker_.executor.begin_batch();
  blocked_ = !(groups_ ? run_grouped(batch) : run_in_order(batch));
  if (blocked_ && worker_.pending.size() != 0) worker_.throttle.note_blocked();
  return quota - batch.quota;
}

// False if it has run out of events that it may run.
bool Worker::run_in_order(Batch& batch) {
  if (time_warp_) time_warp_->release_safe_events(batch.safe_before);
  const auto next = [&]() -> const Event* {
    const Entry* entry = worker_.pending.peek();
    return entry != nullptr && entry->event->key < batch.limit ? entry->event : nullptr;
  };
  const Event* first = next();
  if (first == nullptr) return false;
  if (time_warp_) return meter_.run_sampling(batch, next, [&](Batch& part) { return time_warp_->run(part); });

  // The others can go on only as far as this worker has promised, so it stops to promise more within each lookahead.
  const Time end = first->key.time + strategy_.lookahead / tuning::promises_per_lookahead;
  const bool is_sliced = first->key.time < end && end < batch.limit.time;
  if (is_sliced) batch.limit = Key::start_of(end);
  return meter_.run_sampling(batch, next, [&](Batch& part) { return safe_.run(part); }) || is_sliced;
}

// A window that is open is finished whatever the throttles say, since GVT cannot pass its start until then.
bool Worker::run_grouped(Batch& batch) {
  if (!groups_->is_open()) {
    const Time first = groups_->earliest_time();
    const Time end = std::min(first + strategy_.lookahead, batch.limit.time);
    if (first > batch.limit.time || batch.limit == Key::start_of(first)) return false;
    if (end == first) {
      groups_->note_pending_changed();
      return run_in_order(batch);
    }
    groups_->open(end);
  }
  if (result_.stage == Stage::frozen) return false;
  batch.limit = result_.cut;
  meter_.run_sampling(
      batch, [&] { return groups_->next_event(); }, [&](Batch& part) { return groups_->run(part); });
  return true;
}

Key Worker::lowest() {
  if (time_warp_) return std::min(time_warp_->lowest(), commits_.earliest_held());
  if (groups_) {
    // GVT needs the whole key only to reach the cut or an ending, or where the lookahead vanishes in the time.
    const Time time = groups_->earliest_time();
    if (groups_->is_open() || time < std::min({result_.cut.time, ending_.limit().time, time + strategy_.lookahead}))
      return Key::start_of(time);
  }
  return worker_.pending.lowest();
}

// Another worker may be stuck in a safe event past the ending, and only mail from before that event can free it.
void Worker::give_notice_of_ending() {
  if (!strategy_.runs_safe_events || noticed_ending_ == ending_.limit()) return;
  // Any round at the cut may be the last, so mail that is sent there must be counted in this worker's report.
  if (!(result_.gvt < result_.cut ? is_stalled() : owes_report_)) return;
  noticed_ending_ = ending_.limit();
  const Process& process = worker_.process;
  for (unsigned other = 0; other < process.workers(); ++other) {
    if (other != worker_.id && other % process.threads() < strategy_.threads)
      router_.send_notice(other, noticed_ending_);
  }
}

void Worker::advance_final(const Key& next) {
  const Key final_before = commit_bound(std::min(next, safe_before()));
  if (!(final_before_ < final_before)) return;
  final_before_ = final_before;
  router_.expect_none_before(final_before.time);
  if (time_warp_) time_warp_->collect_fossils(final_before);
}

// Time Warp lives on GVT. With promises, it is needed only to let output out and to jump idle stretches.
bool Worker::is_report_due(std::size_t events) {
  events_since_report_ += events;
  ++steps_since_report_;
  idle_steps_ = events == 0 ? idle_steps_ + 1 : 0;
  if (!owes_report_) return false;
  if (time_warp_ || (strategy_.lookahead == 0 && !horizon_.has_protocol())) {
    return blocked_ || events_since_report_ >= worker_.throttle.report_period() ||
           steps_since_report_ >= tuning::most_steps_per_report;
  }
  return idle_steps_ >= tuning::idle_steps_per_report || events_since_report_ >= tuning::safe_events_per_report ||
         meter_.now() - reported_at_ >= tuning::safe_seconds_per_report;
}

void Worker::report() {
  Trap& trap = worker_.executor.trap;
  if (trap.phase() != Phase::idle) trap.enter(Phase::gvt);
  GvtReport report;
  report.lowest = lowest();
  router_.add_to(report);
  report.final_before = just_after(safe_.latest());
  if (time_warp_) {
    report.final_before = std::max({report.final_before, final_before_, just_after(time_warp_->latest_irreversible())});
    report.uncommitted = !time_warp_->history().empty();
  }
  report.uncommitted |= groups_ && groups_->is_open();
  worker_.post_account();
  report.usage = Usage::of(worker_.process.budget);
  report.committed = worker_.committed.events;
  report.pause = worker_.observed.machine_full.load(std::memory_order_relaxed);
  // A restore point cannot hold what ctx.create makes, so the job must choose another strategy.
  report.review = strategy_.runs_safe_events && worker_.executor.activation.has_objects;
  report.ended = worker_.ending.has_value();
  coordinator_.rounds().report(thread_, round_, report, worker_.committer.lines);
  owes_report_ = leads_ = false;
  reported_at_ = meter_.now();
  events_since_report_ = steps_since_report_ = 0;
}

Sequence Worker::close() {
  worker_.overshot |= !(safe_.latest() < result_.cut) || (time_warp_ && result_.cut < final_before_);
  commits_.clear();
  worker_.counts.gvt_rounds += worker_.id == 0 ? round_ : 0;
  worker_.counts.sync_rounds += horizon_.phases();
  if (!time_warp_) return 0;
  time_warp_->close();
  return time_warp_->history().head();
}

}  // namespace warpline::detail
