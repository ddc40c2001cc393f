// Running events and committing them.
#include "engine/timewarp/timeline.hpp"

#include <utility>

#include "engine/job/settings.hpp"

namespace warpline::detail {
namespace {

constexpr std::size_t word = 8;

std::size_t inline_state_bytes(const Node& node) {
  const Options& options = node.options;
  const bool is_inline = !node.conservative() && options.state_saving == StateSaving::copy && !splices(options) &&
                         is_cheap_to_copy(node.model.state);
  return is_inline ? round_up(node.model.state.size, word) : 0;
}

void copy_words(void* to, const void* from, std::size_t bytes) {
  std::size_t at = 0;
  do {
    std::memcpy(static_cast<char*>(to) + at, static_cast<const char*>(from) + at, word);
    // Keeps the loop from becoming a call to memcpy, which costs more than the few words it would move.
    std::atomic_signal_fence(std::memory_order_seq_cst);
  } while ((at += word) < bytes);
}

}  // namespace

Timeline::Timeline(Runner& runner, Courier& courier, Sequence first_record)
    : runner_(runner),
      node_(runner.node),
      courier_(courier),
      optimistic_(!node_.conservative()),
      mixed_(optimistic_ && node_.has_irreversible_lps()),
      inline_bytes_(inline_state_bytes(node_)),
      plain_(!mixed_ && node_.options.trace.empty() && node_.options.cancellation == Cancellation::aggressive),
      history_(runner.account, inline_bytes_, first_record),
      commits_(runner) {
  runner.gvt = 0;
  const StateSaving saving = node_.options.state_saving;
  runner.activation.saving = optimistic_ && saving == StateSaving::incremental;
  runner.activation.reversing = optimistic_ && saving == StateSaving::reverse;
  if (optimistic_ && inline_bytes_ == 0 && (saving == StateSaving::copy || saving == StateSaving::periodic)) {
    journal_.emplace(node_.model.state, node_.table, runner.pool, runner,
                     saving == StateSaving::copy ? 1 : node_.options.save_interval);
  }
#ifndef __SANITIZE_THREAD__  // which holds signals back until a point that is not in the model
  // An interrupted handler returns no undo record, so reverse handlers go without the watchdog.
  if (optimistic_ && !runner.activation.reversing) {
    runner.trap.owner = this;
    runner.trap.speculative_event = [](const void* owner) -> std::uint64_t {
      const auto& self = *static_cast<const Timeline*>(owner);
      return self.gvt_ < self.runner_.activation.event->key ? self.runner_.counts.executed_events : 0;
    };
  }
#endif
}

bool Timeline::run(Batch& batch) {
  review_parked();
  if (parked_) batch.limit = std::min(batch.limit, parked_->event->key);
  bool more = false;
  runner_.open_batch();
  if (const int signal = runner_.trap.run([&] { more = run_events(batch); })) recover(signal);
  return more;
}

bool Timeline::run_events(Batch& batch) {
  if (plain_ && !optimistic_) return run_events<Path::conservative>(batch);
  if (plain_ && !journal_ && inline_bytes_ == 0) return run_events<Path::undo_log>(batch);
  return plain_ && inline_bytes_ != 0 ? run_events<Path::copying>(batch) : run_events<Path::general>(batch);
}

template <Timeline::Path path>
[[gnu::noinline]] bool Timeline::run_events(Batch& batch) {
  Runner& runner = runner_;
  const Time limit_time = batch.limit.time;
  do {
    const Entry* entry = runner.pending.peek();
    if (entry == nullptr || (entry->time >= limit_time && !(entry->event->key < batch.limit))) [[unlikely]]
      return false;
    Event* event = runner.pop(entry);
    LpHeader& lp = node_.lp(event->to);
    const bool ordinary = event->status == Status::pending && event->key.role() == Role::message &&
                          event->key.time > lp.time && (path != Path::general || plain_);
    if (!((ordinary || screen(event, lp)) && execute<path>(runner, event, lp))) [[unlikely]] {
      if (parked_ && parked_->event == event) return false;
    }
  } while (--batch.quota != 0 && runner.account.balance() < batch.balance_limit && !runner.trap.hurried());
  return true;
}

// Deals with all that can stand between an event and its handler. True if the handler is to run.
bool Timeline::screen(Event* event, LpHeader& lp) {
  const Key& key = event->key;
  if (event->status == Status::cancelled) {
    runner_.drop(event);
    return false;
  }
  if (key.role() == Role::stop) {
    runner_.pending.push(event);
    park(event, {StopReason::model_stop, key, {}}, false);
    return false;
  }
  if (mixed_ && gvt_ < key && node_.irreversible(event->to)) {
    unsafe_.push({key.time, event});
    return false;
  }
  const Record* latest = key.time <= lp.time ? history_.find(lp.latest) : nullptr;
  if (latest != nullptr && key < latest->event->key) {
    if (!optimistic_) throw std::logic_error("a conservative protocol let a straggler through");
    if (splices(node_.options) && splice_in(event, lp)) return false;
    roll_back_for(*event, lp, just_after(key));
    cancel_doomed();
    latest = history_.find(lp.latest);
  }
  if (key.role() == Role::message && (latest == nullptr || latest->event->key != key.as(Role::retraction))) return true;
  skip(event, lp);
  return false;
}

inline Record& Timeline::open_record(Event* event, LpHeader& lp) {
  Record& record = history_.append();
  record = {event, nullptr, nullptr, nullptr, nullptr, lp.time, lp.latest, lp.serial, Record::Kind::undoable};
  lp.latest = history_.head() - 1;
  event->status = Status::executed;
  return record;
}

// False if the event has failed.
template <Timeline::Path path>
[[gnu::always_inline]] inline bool Timeline::execute(Runner& runner, Event* event, LpHeader& lp) {
  Record& record = open_record(event, lp);
  void* state = node_.table.state(lp);
  bool journalled = false;
  if constexpr (path == Path::copying) {
    runner.trap.enter(Phase::saving);
    copy_words(record.saved_state(), state, inline_bytes_);
    ++runner.counts.states_saved;
  } else if constexpr (path == Path::conservative) {
    record.kind = Record::Kind::irreversible;
    latest_irreversible_ = event->key;
  } else if constexpr (path == Path::general) {
    journalled = save_uncommon(record, lp);
  }
  ++runner.counts.executed_events;
  if (!runner.handle(*event, lp.serial_at(event->key.time), state)) [[unlikely]] {
    fail(Fate::undone, false);
    return false;
  }
  lp.time = event->key.time;
  lp.serial = runner.activation.serial;
  if (journalled) journal_->after(lp, runner.activation.unrepeatable);
  path == Path::general ? dispatch(record) : route_outputs(runner, record);
  return true;
}

// True if the journal has taken the event.
bool Timeline::save_uncommon(Record& record, LpHeader& lp) {
  const bool irreversible = !optimistic_ || (mixed_ && node_.irreversible(record.event->to));
  if (mixed_) {
    runner_.activation.saving = !irreversible && node_.options.state_saving == StateSaving::incremental;
    runner_.activation.reversing = !irreversible && node_.options.state_saving == StateSaving::reverse;
  }
  if (irreversible) {
    record.kind = Record::Kind::irreversible;
    latest_irreversible_ = record.event->key;
    return false;
  }
  runner_.trap.enter(Phase::saving);
  if (journal_) {
    journal_->before(lp, record.event);
  } else if (inline_bytes_ != 0) {
    copy_words(record.saved_state(), node_.table.state(lp), inline_bytes_);
    ++runner_.counts.states_saved;
  }
  return journal_.has_value();
}

inline void Timeline::route_away(Record& record, unsigned owner, Event* child) {
  if (node_.options.risk_free) [[unlikely]]
    return commits_.hold(due_of(record), child);
  if (node_.is_local(owner)) {
    child->sibling = std::exchange(record.children, child);
    courier_.post(owner, child);
  } else {
    child->sibling = std::exchange(record.receipts, child);
    courier_.ship(owner, child);
  }
}

// Acts on what the handler has left in the activation.
[[gnu::always_inline]] inline void Timeline::route_outputs(Runner& runner, Record& record) {
  if (runner.activation.effects != nullptr) [[unlikely]]
    file_effects(record);
  for (Event* next = runner.activation.sent; next != nullptr;) {
    Event* child = std::exchange(next, next->sibling);
    if (const unsigned owner = node_.layout.owner(child->to); owner != runner.worker) {
      route_away(record, owner, child);
    } else {
      child->sibling = std::exchange(record.children, child);
      runner.pending.push(child);
    }
  }
}

void Timeline::dispatch(Record& record) {
  if (plain_) return route_outputs(runner_, record);
  if (!node_.options.trace.empty()) runner_.trace();
  if (!stale_.empty()) reuse_stale_sends(record);
  route_outputs(runner_, record);
  cancel_doomed();
}

Due& Timeline::due_of(Record& record) {
  if (record.due == nullptr) record.due = &commits_.add(*record.event);
  return *record.due;
}

void Timeline::file_effects(Record& record) {
  Effect** end = &record.effects;
  for (Effect* next = runner_.activation.effects; next != nullptr;) {
    Effect* effect = std::exchange(next, next->next);
    if (effect->kind == Effect::Kind::line || effect->kind == Effect::Kind::action) {
      effect->next = std::exchange(due_of(record).effects, effect);
    } else {
      *std::exchange(end, &effect->next) = effect;
    }
  }
  *end = nullptr;
}

void Timeline::skip(Event* event, LpHeader& lp) {
  open_record(event, lp).kind = Record::Kind::skipped;
  lp.serial = lp.serial_at(event->key.time);
  lp.time = event->key.time;
  if (event->key.role() == Role::retraction) runner_.remove_litter();
  cancel_stale_sends(event);
  cancel_doomed();
}

void Timeline::fail(Fate fate, bool timed_out) {
  LpHeader& lp = node_.lp(runner_.activation.event->to);
  const Record& record = *history_.find(lp.latest);
  Event* event = record.event;
  if (record.kind == Record::Kind::undoable && gvt_ < event->key) ++runner_.counts.contained_faults;
  Ending ending = runner_.failure;
  runner_.discard(fate);
  undo_latest(lp, fate);
  park(event, std::move(ending), timed_out);
}

void Timeline::recover(int signal) {
  if (trial_) return abandon_trial(Fate::abandoned);
  const bool timed_out = signal == watchdog_signal && !runner_.activation.failed;
  runner_.fail_by_signal(signal);
  fail(Fate::abandoned, timed_out);
}

void Timeline::park(Event* event, Ending ending, bool timed_out) {
  parked_ = {event, node_.lp(event->to).latest, std::move(ending), timed_out};
}

void Timeline::review_parked() {
  if (!parked_) return;
  if (node_.lp(parked_->event->to).latest != parked_->after) return parked_.reset();
  if (parked_->event->key != gvt_) return;
  if (parked_->timed_out) {
    // It runs again, now without a limit. If it is merely slow, so are others.
    runner_.trap.patience_seconds *= 2;
    parked_.reset();
  } else if (!runner_.ending) {
    runner_.ending = parked_->ending;
  }
}

inline bool Timeline::collect(Record& record, const Key& bound) {
  Event* event = record.event;
  if (event == nullptr) return true;
  if (!(event->key < bound)) return false;
  if (record.effects != nullptr) runner_.commit_effects(record.effects, event->key, event->to);
  if (record.receipts != nullptr) courier_.close(record.receipts);
  if (record.kind != Record::Kind::skipped) [[likely]]
    runner_.count_commit(*event);
  if (journal_ && record.kind == Record::Kind::undoable) {
    journal_->commit(node_.lp(event->to), event);
  } else {
    runner_.events.release(event);
  }
  return true;
}

// The common case, with its sums kept in registers. False if it has left a record at the tail that needs a closer look.
inline bool Timeline::collect_plain(Time bound) {
  constexpr std::size_t fetched_ahead = 6;
  if (journal_ || !runner_.has_plain_events()) return false;
  const std::size_t run = history_.oldest_run();
  const std::size_t stride = history_.stride();
  const auto* at = reinterpret_cast<const std::byte*>(history_.find(history_.tail()));
  FreeList free = runner_.events.free_list();
  std::uint64_t digest = 0;
  Time latest = runner_.latest_commit;
  std::size_t count = 0;
  for (; count < run; ++count, at += stride) {
    if (count + fetched_ahead < run)
      __builtin_prefetch(reinterpret_cast<const Record*>(at + fetched_ahead * stride)->event, 1);
    const auto& record = *reinterpret_cast<const Record*>(at);
    Event* event = record.event;
    if (event == nullptr || record.receipts != nullptr || record.kind == Record::Kind::skipped ||
        !(event->key.time < bound))
      break;
    if (record.effects != nullptr) [[unlikely]] {
      // Effects may be of the events' size.
      runner_.events.free_list() = free;
      runner_.commit_effects(record.effects, event->key, event->to);
      free = runner_.events.free_list();
    }
    digest += fingerprint(event->key, event->to);
    latest = std::max(latest, event->key.time);
    free.push(event);
  }
  runner_.events.free_list() = free;
  runner_.digest += digest;
  runner_.latest_commit = latest;
  runner_.counts.committed_events += count;
  history_.drop_oldest(count);
  return count == run;
}

void Timeline::commit(const Key& gvt) {
  gvt_ = gvt;
  runner_.gvt = std::max(gvt.time, 0.0);
  const Key bound = commit_bound(gvt);
  commits_.commit(bound, [&](Event* child) {
    const unsigned owner = node_.layout.owner(child->to);
    child->sibling = nullptr;
    if (node_.is_local(owner)) return courier_.post(owner, child);
    courier_.ship(owner, child);
    courier_.close(child);
  });
  while (!history_.empty()) {
    if (collect_plain(bound.time)) continue;
    if (!collect(*history_.find(history_.tail()), bound)) break;
    history_.drop_oldest(1);
  }
  for (; !unsafe_.empty() && !(gvt < unsafe_.top().event->key); unsafe_.pop()) runner_.pending.push(unsafe_.top());
}

Key Timeline::lowest() {
  const Entry* entry = runner_.peek_live();
  for (; !unsafe_.empty() && unsafe_.top().event->status == Status::cancelled; unsafe_.pop())
    runner_.drop(unsafe_.top().event);
  Key key = commits_.earliest_held();
  if (entry != nullptr) key = std::min(key, entry->event->key);
  return unsafe_.empty() ? key : std::min(key, unsafe_.top().event->key);
}

std::optional<Key> Timeline::oldest_uncommitted() const {
  for (Sequence sequence = history_.tail(); sequence != history_.head(); ++sequence) {
    if (const Event* event = history_.find(sequence)->event) return event->key;
  }
  return std::nullopt;
}

void Timeline::sweep() {
  runner_.sweep(commit_bound(gvt_), [&](Event* event) {
    if (parked_ && parked_->event == event) parked_.reset();
    cancel_stale_sends(event);
  });
  cancel_doomed();
}

void Timeline::shed() {
  cancel_all_stale_sends();
  commits_.purge();
  if (journal_) journal_->shed();
  sweep();
}

void Timeline::trim(std::size_t keep, bool thrifty) {
  if (journal_) journal_->set_thrifty(thrifty);
  history_.trim(keep);
  runner_.pool.trim(keep);
}

void Timeline::close() {
  for (; !unsafe_.empty(); unsafe_.pop()) runner_.pending.push(unsafe_.top());
  commits_.purge();
  if (journal_) runner_.counts.states_saved += journal_->snapshots_taken();
  journal_.reset();
  runner_.trap.speculative_event = nullptr;
}

}  // namespace warpline::detail
