#include "engine/timewarp/time_warp.hpp"

#include <utility>

#include "engine/base/assert.hpp"
#include "engine/saving/copy_saver.hpp"
#include "engine/saving/undo_saver.hpp"

namespace warpline::detail {

TimeWarp::TimeWarp(WorkerState& worker, const Strategy& strategy, MessageRouter& router, CommitQueue& commits,
                   TentativeEnding& ending, SafeExecutor& safe, Sequence first_record)
    : worker_(worker),
      process_(worker.process),
      ending_(ending),
      safe_(safe),
      saver_(make_state_saver(worker)),
      history_(worker.account, saver_->record_bytes(), first_record),
      bound_(process_.options.queue_bound != 0 ? std::make_unique<QueueBound>(process_) : nullptr),
      canceller_(worker, router, bound_.get()),
      rollback_(worker, history_, *saver_, commits, canceller_),
      dispatcher_(worker, router, commits, strategy.runs_safe_events ? strategy.lookahead : -never),
      collector_(worker, history_, *saver_, router),
      waiting_(worker.pending),
      dearest_save_(strategy.dearest_save),
      has_irreversible_lps_(!process_.conservative() && process_.has_irreversible_lps()),
      is_plain_(!has_irreversible_lps_ && !bound_ && process_.options.trace.empty() &&
                process_.options.cancellation == Cancellation::aggressive),
      run_events_([](TimeWarp& self, Batch& batch) { return self.run_events(*self.saver_, batch); }) {
  const auto inline_saver = [&]<class Saver>(Saver* saver) {
    if (saver == nullptr || !is_plain_) return;
    run_events_ = [](TimeWarp& self, Batch& batch) {
      return self.run_events(static_cast<Saver&>(*self.saver_), batch);
    };
  };
  inline_saver(dynamic_cast<CopySaver*>(saver_.get()));
  inline_saver(dynamic_cast<UndoSaver*>(saver_.get()));
  if (splices(process_.options)) splicer_.emplace(worker, history_, dynamic_cast<PeriodicSaver&>(*saver_), rollback_);
}

bool TimeWarp::run(Batch& batch) {
  bool more = false;
  if (const int signal = worker_.executor.trap.run(
          [&] { more = starved_ == gvt_ ? run_events(*saver_, batch) : run_events_(*this, batch); }))
    recover(signal);
  return more;
}

template <class Saver>
[[gnu::noinline]] bool TimeWarp::run_events(Saver& saver, Batch& batch) {
  constexpr bool is_general = std::is_same_v<Saver, StateSaver>;
  WorkerState& worker = worker_;
  const Time limit_time = batch.limit.time;
  const Time safe_time = batch.safe_before.time;
  do {
    const Entry* entry = worker.pending.peek();
    if (entry == nullptr || (entry->time >= limit_time && !(entry->event->key < batch.limit))) [[unlikely]]
      return false;
    Event* event = worker.pending.take(entry);
    LpHeader& lp = process_.lp(event->to);
    const bool is_ordinary = !is_general && event->status == Status::pending && event->key.role() == Role::message &&
                             event->key.time > lp.time;
    if (!is_ordinary && !is_to_run(event, lp, batch.safe_before)) [[unlikely]] {
      if (ending_.is_at(event)) return false;
    } else if (event->key.time <= safe_time && event->key < batch.safe_before) {
      saver.before_unsaved(lp);
      ending_.forget_at(event->to);
      runs_safe_event_ = true;
      const bool ran = safe_.execute(event, lp);
      runs_safe_event_ = false;
      if (!ran) return false;
    } else if (!execute(saver, event, lp)) [[unlikely]] {
      return false;
    }
  } while (--batch.quota != 0 && worker.account.balance() < batch.balance_limit &&
           !worker.executor.trap.yield_requested() && !(is_general && is_out_of_room()));
  return true;
}

// Deals with all that can stand between an event and its handler.
bool TimeWarp::is_to_run(Event* event, LpHeader& lp, const Key& safe_before) {
  const Key& key = event->key;
  if (event->status == Status::cancelled) {
    worker_.pending.drop_tombstone(event);
    return false;
  }
  WARPLINE_ASSERT(event->status == Status::pending && !(key < rollback_.final_before));
  if (key.role() == Role::stop) {
    worker_.pending.push(event);
    ending_.hold_stop(event);
    return false;
  }
  const Record* latest = key.time <= lp.time ? history_.find(lp.latest) : nullptr;
  if (latest != nullptr && key < latest->event->key) {
    if (!handle_straggler(event, lp)) return false;
    latest = history_.find(lp.latest);
  }
  if (must_wait(*event, safe_before)) {
    waiting_.add(event);
    return false;
  }
  if (key.role() == Role::message && (latest == nullptr || latest->event->key != key.as(Role::retraction))) return true;
  skip(event, lp);
  return false;
}

bool TimeWarp::must_wait(const Event& event, const Key& safe_before) const {
  const bool is_unsaved = (has_irreversible_lps_ && process_.irreversible(event.to)) ||
                          (dearest_save_ < never && saver_->cost(event.to) > dearest_save_);
  return is_unsaved && gvt_ < event.key && !(event.key < safe_before);
}

// False if the straggler has been dealt with, and is not to run now.
bool TimeWarp::handle_straggler(Event* straggler, LpHeader& lp) {
  if (process_.conservative()) throw std::logic_error("a conservative protocol let a straggler through");
  const Splicer::Attempt attempt = splicer_ ? splicer_->splice_in(straggler, lp) : Splicer::Attempt{};
  if (attempt.record != nullptr) {
    ending_.forget_at(straggler->to);
    dispatch_with_methods(*attempt.record);
  }
  if (!attempt.was_tried) rollback_.roll_back_for(*straggler, lp, just_after(straggler->key));
  handle_antimessages();
  return !attempt.was_tried;
}

inline Record& TimeWarp::add_record(Event* event, LpHeader& lp) {
  Record& record = history_.append() = Record::of(event, lp);
  lp.latest = history_.head() - 1;
  event->status = Status::executed;
  return record;
}

// False if the event has failed, or must wait for GVT since there is no room to save its LP.
template <class Saver>
[[gnu::always_inline]] inline bool TimeWarp::execute(Saver& saver, Event* event, LpHeader& lp) {
  constexpr bool is_general = std::is_same_v<Saver, StateSaver>;
  const bool is_outside = is_general && has_irreversible_lps_ && process_.irreversible(event->to);
  const bool lacks_room =
      is_general && !is_outside && ((starved_ == gvt_ && event->key == gvt_) || !saver.has_room(event->to, lp));
  if (lacks_room && gvt_ < event->key) {
    worker_.pending.push(event);
    return false;
  }
  Record& record = add_record(event, lp);
  if (is_outside || lacks_room) {
    saver.before_unsaved(lp);
    record.kind = Record::Kind::irreversible;
  } else {
    saver.before(record, lp);
  }
  const bool is_saved = !is_general || record.kind == Record::Kind::undoable;
  if (!is_saved) latest_irreversible_ = event->key;

  ++worker_.uncommitted_events;
  if (!(is_outside ? execute_undisturbed(*event, lp) : worker_.executor.execute(*event, lp))) [[unlikely]] {
    worker_.executor.discard(Fate::undone);
    return fail(Fate::undone);
  }
  if (is_saved) saver.after(lp);
  return (is_general ? dispatch_with_methods(record) : dispatcher_.dispatch(record)) || fail(Fate::undone);
}

// An irreversible LP may act on the outside world, so the watchdog's signal must not break into its system calls.
bool TimeWarp::execute_undisturbed(const Event& event, LpHeader& lp) {
  const Undisturbed undisturbed;
  return worker_.executor.execute(event, lp);
}

bool TimeWarp::dispatch_with_methods(Record& record) {
  if (is_plain_) return dispatcher_.dispatch(record);
  if (!process_.options.trace.empty()) worker_.executor.trace();
  if (canceller_.has_stale_sends()) canceller_.reuse_stale_sends(record);
  if (bound_) take_room(*record.event);
  if (!dispatcher_.dispatch(record)) return false;
  handle_antimessages();
  return true;
}

void TimeWarp::take_room(const Event& parent) {
  for (const Event* child = worker_.executor.activation.sent; child != nullptr; child = child->sibling) {
    if (const unsigned owner = process_.layout.owner(child->to); owner != worker_.id) bound_->add(owner, parent.key);
  }
}

// A retraction, or the event that it names, takes its place in the LP's history but runs no handler.
void TimeWarp::skip(Event* event, LpHeader& lp) {
  add_record(event, lp).kind = Record::Kind::skipped;
  lp.serial = lp.serial_at(event->key.time);
  lp.time = event->key.time;
  if (event->key.role() == Role::retraction) worker_.pending.remove_tombstone();
  canceller_.cancel_stale_sends(event);
  handle_antimessages();
}

bool TimeWarp::fail(Fate fate) {
  LpHeader& lp = process_.lp(worker_.executor.activation.event->to);
  const Record& record = *history_.find(lp.latest);
  Event* event = record.event;
  Ending failure = worker_.executor.failure;
  if (record.kind == Record::Kind::undoable && gvt_ < event->key && !failure.short_delay) {
    ++worker_.counts.contained_faults;
    if (fate == Fate::abandoned) {
      worker_.throttle.back_off(worker_.committed.events + (failure.timed_out ? tuning::careful_events_after_loop
                                                                              : tuning::careful_events_after_crash));
    }
  }
  // What was saved for the event may be what it had no room for.
  const bool is_starved = record.kind == Record::Kind::undoable && failure.reason == StopReason::out_of_memory &&
                          !worker_.executor.activation.reversing;
  if (is_starved) starved_ = event->key;
  const bool runs_again = is_starved || failure.timed_out;
  if (record.kind == Record::Kind::irreversible && fate == Fate::abandoned) worker_.overshot = true;
  rollback_.undo_latest(lp, fate);
  handle_antimessages();
  ending_.hold(event, std::move(failure), runs_again);
  return false;
}

void TimeWarp::recover(int signal) {
  if (std::exchange(runs_safe_event_, false)) return safe_.recover(signal);
  if (splicer_ && splicer_->is_trying()) {
    splicer_->abandon_trial(Fate::abandoned);
    return handle_antimessages();
  }
  Executor& executor = worker_.executor;
  executor.fail_by_signal(signal);
  executor.discard(Fate::abandoned);
  fail(Fate::abandoned);
}

void TimeWarp::handle_antimessage(Event* event) {
  WARPLINE_ASSERT(event->status == Status::pending || event->status == Status::executed);
  ending_.forget(event);
  if (event->status == Status::executed) {
    LpHeader& lp = process_.lp(event->to);
    if (process_.options.back_forward && splicer_->splice_out(event, lp)) {
      ending_.forget_at(event->to);
    } else {
      rollback_.roll_back_for(*event, lp, event->key);
    }
  }
  event->status = Status::cancelled;
  worker_.pending.add_tombstone();
  canceller_.cancel_stale_sends(event);
}

void TimeWarp::handle_antimessages() {
  std::vector<Event*>& queue = canceller_.antimessages();
  if (queue.empty()) return;
  const PhaseScope phase(worker_.executor.trap, Phase::cancelling);
  while (!queue.empty()) {
    Event* event = queue.back();
    queue.pop_back();
    handle_antimessage(event);
  }
  if (splicer_) splicer_->coast_forward();
}

void TimeWarp::handle_antimessages(std::vector<Event*>& events) {
  WARPLINE_ASSERT(canceller_.antimessages().empty());
  canceller_.antimessages().swap(events);
  handle_antimessages();
}

void TimeWarp::cancel_all_stale_sends() {
  for (handle_antimessages(); canceller_.has_stale_sends(); handle_antimessages()) canceller_.cancel_all_stale_sends();
}

void TimeWarp::set_gvt(const Key& gvt) {
  gvt_ = gvt;
  if (bound_) bound_->commit(gvt);
  waiting_.release(just_after(gvt));
}

void TimeWarp::collect_fossils(const Key& bound) {
  rollback_.final_before = std::max(rollback_.final_before, bound);
  collector_.collect(rollback_.final_before);
}

void TimeWarp::undo_from(const Key& key) {
  const Key from = std::max(key, rollback_.final_before);
  for (Sequence sequence = history_.tail(); sequence != history_.head(); ++sequence) {
    const Event* event = history_.find(sequence)->event;
    if (event != nullptr && !(event->key < from)) rollback_.roll_back(process_.lp(event->to), from);
  }
  cancel_all_stale_sends();
  collector_.collect(rollback_.final_before);
}

void TimeWarp::undo_from(Lp lp, const Key& key) {
  rollback_.roll_back(process_.lp(lp), std::max(key, rollback_.final_before));
  cancel_all_stale_sends();
}

void TimeWarp::unblock_history(std::size_t span) {
  while (history_.span() > span) {
    const Event* oldest = history_.find(history_.tail())->event;
    if (oldest == nullptr || !(std::max(gvt_, lowest()) < oldest->key)) return;
    rollback_.roll_back(process_.lp(oldest->to), oldest->key);
    handle_antimessages();
    collector_.collect(rollback_.final_before);
  }
}

void TimeWarp::sweep() {
  const bool keeps_stale_sends = process_.options.cancellation == Cancellation::lazy;
  worker_.pending.sweep(keeps_stale_sends ? Key::start_of(gvt_.time) : commit_bound(gvt_), [&](const Event* event) {
    ending_.forget(event);
    canceller_.cancel_stale_sends(event);
  });
  handle_antimessages();
}

void TimeWarp::shed() {
  cancel_all_stale_sends();
  saver_->shed();
}

void TimeWarp::trim(std::size_t keep, bool thrifty) {
  saver_->set_thrifty(thrifty);
  history_.trim(keep);
}

void TimeWarp::close() {
  WARPLINE_ASSERT(history_.empty() && worker_.uncommitted_events == 0 && !canceller_.has_stale_sends());
  waiting_.release(just_after(last_key));
  saver_->shed();
}

}  // namespace warpline::detail
