// Undoing events, and cancelling what they sent.
#include <utility>

#include "engine/timewarp/timeline.hpp"

namespace warpline::detail {

// Undoes the LP's events from `from` on. Its local children are left in doomed_, so that a cascade needs no recursion.
void Timeline::roll_back(LpHeader& lp, const Key& from, Fate fate) {
  const PhaseScope phase(runner_.trap, Phase::restoring);
  const Event* earliest = nullptr;
  while (Record* record = history_.find(lp.latest)) {
    if (record->event->key < from) break;
    if (record->event->key < commit_bound(gvt_)) throw std::logic_error("GVT passed an event that had to be undone");
    if (record->kind == Record::Kind::undoable) earliest = record->event;
    if (record->kind == Record::Kind::irreversible) runner_.overshot = true;
    undo_record(*record, lp, Fate::undone);
  }
  if (earliest == nullptr) return;
  ++runner_.counts.rollbacks;
  if (journal_) journal_->rewind(lp, earliest, fate);
}

void Timeline::roll_back_for(const Event& cause, LpHeader& lp, const Key& from) {
  const std::uint64_t before = runner_.counts.rolled_back_events;
  roll_back(lp, from);
  if (!runner_.profile.reporting) return;
  runner_.profile.undone_by_worker[node_.layout.owner(cause.key.sender)] += runner_.counts.rolled_back_events - before;
}

// For an event that has just failed, and so has sent nothing.
void Timeline::undo_latest(LpHeader& lp, Fate fate) {
  Record& record = *history_.find(lp.latest);
  const Event* event = record.event;
  const bool undoable = record.kind == Record::Kind::undoable;
  undo_record(record, lp, fate);
  if (journal_ && undoable) journal_->rewind(lp, event, fate);
}

void Timeline::undo_record(Record& record, LpHeader& lp, Fate fate) {
  if (record.kind == Record::Kind::undoable && inline_bytes_ != 0) {
    std::memcpy(node_.table.state(lp), record.saved_state(), inline_bytes_);
  }
  lp = {record.previous_time, record.previous, record.previous_serial, lp.log};
  Event* event = record.event;
  undo_outputs(record, fate);
  event->status = Status::pending;
  runner_.pending.push(event);
}

void Timeline::undo_outputs(Record& record, Fate fate) {
  const Event* event = std::exchange(record.event, nullptr);
  if (record.kind == Record::Kind::undoable) ++runner_.counts.rolled_back_events;
  // Only the end of a run takes back an irreversible event, and it is then as if that had never run.
  if (record.kind == Record::Kind::irreversible) --runner_.counts.executed_events;
  runner_.undo_effects(record.effects, fate);
  if (record.due != nullptr) commits_.withdraw(*record.due, fate);
  if (record.children == nullptr && record.receipts == nullptr) return;
  if (node_.options.cancellation == Cancellation::lazy) {
    stale_[event] = {record.children, record.receipts};
  } else {
    cancel_sends(event->key, record.children);
    cancel_sends(event->key, record.receipts);
  }
}

void Timeline::cancel_sends(const Key& parent, Event* chain) {
  const PhaseScope phase(runner_.trap, Phase::cancelling);
  while (chain != nullptr) {
    Event* child = std::exchange(chain, chain->sibling);
    const unsigned owner = node_.layout.owner(child->to);
    if (owner == runner_.worker) {
      doomed_.push_back(child);
      ++runner_.counts.antimessages;
    } else {
      courier_.cancel(owner, child, parent);
    }
  }
}

void Timeline::cancel_one(Event* event) {
  if (parked_ && parked_->event == event) parked_.reset();
  if (event->status == Status::executed) {
    LpHeader& lp = node_.lp(event->to);
    if (!node_.options.back_forward || !splice_out(event, lp)) roll_back_for(*event, lp, event->key);
  }
  // It stays in the pending set, and is dropped when it comes up.
  event->status = Status::cancelled;
  runner_.add_litter();
  cancel_stale_sends(event);
}

void Timeline::cancel_doomed() {
  if (doomed_.empty()) return;
  const PhaseScope phase(runner_.trap, Phase::cancelling);
  while (!doomed_.empty()) {
    Event* event = doomed_.back();
    doomed_.pop_back();
    cancel_one(event);
  }
}

void Timeline::cancel(std::vector<Event*>& events) {
  doomed_.swap(events);
  cancel_doomed();
}

void Timeline::undo_from(const Key& key) {
  for (Sequence sequence = history_.tail(); sequence != history_.head(); ++sequence) {
    const Event* event = history_.find(sequence)->event;
    if (event != nullptr && !(event->key < key)) roll_back(node_.lp(event->to), key);
  }
  cancel_all_stale_sends();
}

void Timeline::undo_from(Lp lp, const Key& key) {
  roll_back(node_.lp(lp), key);
  cancel_all_stale_sends();
}

void Timeline::unblock_history(std::size_t span) {
  while (history_.span() > span) {
    const Event* oldest = history_.find(history_.tail())->event;
    if (oldest == nullptr || !(std::max(gvt_, lowest()) < oldest->key)) return;
    roll_back(node_.lp(oldest->to), oldest->key);
    cancel_doomed();
    commit(gvt_);
  }
}

}  // namespace warpline::detail
