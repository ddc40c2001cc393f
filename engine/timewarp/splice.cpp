// Changing an LP's past without undoing what came after: lazy re-evaluation and back-forward.
#include <utility>

#include "engine/timewarp/timeline.hpp"

namespace warpline::detail {

// The LP's events after this one, or none if they cannot be left standing. An event at the same time rules that out,
// since the two would number their sends from one count.
Timeline::Suffix Timeline::suffix_after(const Event& event, const LpHeader& lp) const {
  constexpr std::size_t longest = 256;
  const ModelOps& model = node_.model;
  Suffix suffix{nullptr, 0, node_.options.back_forward};
  for (Record* record = history_.find(lp.latest); record != nullptr && event.key < record->event->key;
       record = history_.find(record->previous)) {
    if (record->kind != Record::Kind::undoable || record->event->key.time == event.key.time) return {};
    if (++suffix.count > longest) return {};
    suffix.first = record;
    suffix.independent = suffix.independent && model.independent(model.model, runner_.events.message(event),
                                                                 runner_.events.message(*record->event));
  }
  if (suffix.count == 0 || event.key.role() != Role::message) return {};
  for (const Journal::Entry& entry : journal_->latest(lp, suffix.count)) {
    if (entry.unrepeatable) return {};
  }
  return suffix;
}

bool Timeline::leaves_state_unchanged(Event* event, LpHeader& lp, const Suffix& suffix) {
  trial_->before = journal_->snapshot_before(lp, suffix.count);
  trial_->after = journal_->scratch_copy(trial_->before);
  return runner_.handle(*event, first_serial, trial_->after) &&
         same_value(node_.model.state, trial_->before, trial_->after);
}

// True if the straggler has been dealt with: run in its place, or put back after an ordinary rollback.
bool Timeline::splice_in(Event* event, LpHeader& lp) {
  const Suffix suffix = suffix_after(*event, lp);
  if (suffix.count == 0 || suffix.first->previous_time == event->key.time) return false;
  if (!suffix.independent && !node_.options.lazy_reevaluation) return false;

  trial_ = {event};
  ++runner_.counts.executed_events;
  const bool stands = suffix.independent ? runner_.handle(*event, first_serial, node_.table.state(lp))
                                         : leaves_state_unchanged(event, lp, suffix);
  if (!stands || runner_.activation.unrepeatable) {
    abandon_trial(Fate::undone);
    return true;
  }
  journal_->drop_scratch(trial_->after, Fate::undone);
  journal_->insert(lp, suffix.count, event, trial_->before);
  trial_.reset();
  if (parked_ && parked_->event->to == event->to) parked_.reset();

  Record& next = *suffix.first;
  Record& record = history_.append();
  record = {event,
            nullptr,
            nullptr,
            nullptr,
            nullptr,
            next.previous_time,
            next.previous,
            next.previous_serial,
            Record::Kind::undoable};
  next.previous_time = event->key.time;
  next.previous = history_.head() - 1;
  next.previous_serial = runner_.activation.serial;
  event->status = Status::executed;
  runner_.counts.spared_events += suffix.count;
  dispatch(record);
  return true;
}

void Timeline::abandon_trial(Fate fate) {
  const Trial trial = *std::exchange(trial_, std::nullopt);
  ++runner_.counts.rolled_back_events;
  runner_.discard(fate);
  journal_->drop_scratch(trial.after, fate);
  journal_->drop_snapshot(trial.before);
  roll_back(node_.lp(trial.event->to), just_after(trial.event->key), trial.after == nullptr ? fate : Fate::undone);
  cancel_doomed();
  runner_.pending.push(trial.event);
}

// Back-forward for an antimessage. The later events are run again for the state alone: their sends stand.
bool Timeline::splice_out(Event* event, LpHeader& lp) {
  const Suffix suffix = suffix_after(*event, lp);
  if (suffix.count == 0 || !suffix.independent) return false;
  Record& next = *suffix.first;
  Record& record = *history_.find(next.previous);
  if (record.event != event || record.kind != Record::Kind::undoable) return false;
  if (journal_->latest(lp, suffix.count + 1).front().unrepeatable) return false;

  if (parked_ && parked_->event->to == event->to) parked_.reset();
  next.previous_time = record.previous_time;
  next.previous = record.previous;
  next.previous_serial = record.previous_serial;
  journal_->remove(lp, suffix.count);
  undo_outputs(record, Fate::undone);
  runner_.pending.push(event);
  runner_.counts.spared_events += suffix.count;
  return true;
}

}  // namespace warpline::detail
