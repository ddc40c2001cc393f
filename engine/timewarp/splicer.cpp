#include "engine/timewarp/splicer.hpp"

#include <utility>

namespace warpline::detail {

// None if they cannot be left standing. An event at the same time rules that out, since the two would number their
// sends from one count.
Splicer::Suffix Splicer::suffix_after(const Event& event, const LpHeader& lp) const {
  const ModelOps& model = worker_.process.model;
  Suffix suffix{nullptr, 0, worker_.process.options.back_forward};
  for (Record* record = history_.find(lp.latest); record != nullptr && event.key < record->event->key;
       record = history_.find(record->previous)) {
    if (record->kind != Record::Kind::undoable || record->event->key.time == event.key.time) return {};
    if (++suffix.count > tuning::most_events_spliced_over) return {};
    suffix.first = record;
    suffix.independent = suffix.independent && model.independent(model.model, worker_.events.message(event),
                                                                 worker_.events.message(*record->event));
  }
  if (suffix.count == 0 || event.key.role() != Role::message) return {};
  for (const PeriodicSaver::Entry& entry : saver_.latest(lp, suffix.count)) {
    if (entry.unrepeatable) return {};
  }
  return suffix;
}

bool Splicer::leaves_state_unchanged(Event* straggler, LpHeader& lp, const Suffix& suffix) {
  trial_->before = saver_.snapshot_before(lp, suffix.count);
  trial_->after = saver_.snapshots().take(straggler->to, trial_->before);
  return worker_.executor.handle(*straggler, first_serial, trial_->after) &&
         same_value(worker_.process.model.state, trial_->before, trial_->after);
}

Splicer::Attempt Splicer::splice_in(Event* straggler, LpHeader& lp) {
  const Suffix suffix = suffix_after(*straggler, lp);
  if (suffix.count == 0 || suffix.first->previous_time == straggler->key.time) return {};
  if (!suffix.independent && !worker_.process.options.lazy_reevaluation) return {};

  trial_ = {straggler};
  ++worker_.uncommitted_events;
  Executor& executor = worker_.executor;
  const bool stands = suffix.independent ? executor.handle(*straggler, first_serial, worker_.process.table.state(lp))
                                         : leaves_state_unchanged(straggler, lp, suffix);
  if (!stands || executor.activation.unrepeatable) {
    abandon_trial(Fate::undone);
    return {true};
  }
  saver_.snapshots().release(trial_->after);
  saver_.insert(lp, suffix.count, straggler, trial_->before);
  trial_.reset();

  Record& next = *suffix.first;
  Record& record = history_.append() = Record::of(straggler, {next.previous_time, next.previous, next.previous_serial});
  next.previous_time = straggler->key.time;
  next.previous = history_.head() - 1;
  next.previous_serial = executor.activation.serial;
  straggler->status = Status::executed;
  worker_.counts.spared_events += suffix.count;
  return {true, &record};
}

void Splicer::abandon_trial(Fate fate) {
  const Trial trial = *std::exchange(trial_, std::nullopt);
  --worker_.uncommitted_events;
  ++worker_.counts.rolled_back_events;
  worker_.executor.discard(fate);
  saver_.snapshots().release(trial.after, fate);
  saver_.snapshots().release(trial.before);
  rollback_.roll_back(worker_.process.lp(trial.straggler->to), just_after(trial.straggler->key),
                      trial.after == nullptr ? fate : Fate::undone);
  worker_.pending.push(trial.straggler);
}

bool Splicer::splice_out(Event* event, LpHeader& lp) {
  const Suffix suffix = suffix_after(*event, lp);
  if (suffix.count == 0 || !suffix.independent) return false;
  Record& next = *suffix.first;
  Record& record = *history_.find(next.previous);
  if (record.event != event || record.kind != Record::Kind::undoable) return false;
  if (saver_.latest(lp, suffix.count + 1).front().unrepeatable) return false;

  next.previous_time = record.previous_time;
  next.previous = record.previous;
  next.previous_serial = record.previous_serial;
  saver_.remove(lp, suffix.count);
  rollback_.undo_outputs(record, Fate::undone);
  worker_.pending.push(event);
  return true;
}

}  // namespace warpline::detail
