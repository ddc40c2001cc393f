#include "engine/timewarp/rollback.hpp"

#include <utility>

#include "engine/base/assert.hpp"

namespace warpline::detail {

void Rollback::roll_back(LpHeader& lp, const Key& from, Fate fate) {
  const PhaseScope phase(worker_.executor.trap, Phase::restoring);
  Record* earliest = nullptr;
  const Event* earliest_event = nullptr;
  while (Record* record = history_.find(lp.latest)) {
    if (record->event->key < from) break;
    if (record->event->key < final_before) throw std::logic_error("GVT passed an event that had to be undone");
    if (record->kind == Record::Kind::undoable) std::tie(earliest, earliest_event) = std::pair(record, record->event);
    if (record->kind == Record::Kind::irreversible) worker_.overshot = true;
    undo(*record, lp, Fate::undone);
  }
  canceller_.end_rollback();
  worker_.executor.finish_undo();
  if (earliest == nullptr) return;
  ++worker_.counts.rollbacks;
  saver_.restore(*earliest, *earliest_event, lp, fate);
}

void Rollback::roll_back_for(const Event& cause, LpHeader& lp, const Key& from) {
  const std::uint64_t before = worker_.counts.rolled_back_events;
  roll_back(lp, from);
  if (!worker_.profile.reporting) return;
  worker_.profile.undone_by_worker[worker_.process.layout.owner(cause.key.sender)] +=
      worker_.counts.rolled_back_events - before;
}

void Rollback::undo_latest(LpHeader& lp, Fate fate) {
  Record& record = *history_.find(lp.latest);
  const Event& event = *record.event;
  undo(record, lp, fate);
  canceller_.end_rollback();
  worker_.executor.finish_undo();
  if (record.kind == Record::Kind::undoable) saver_.restore(record, event, lp, fate);
}

void Rollback::undo(Record& record, LpHeader& lp, Fate fate) {
  Event* event = record.event;
  WARPLINE_ASSERT(event->status == Status::executed && &worker_.process.lp(event->to) == &lp);
  lp = {record.previous_time, record.previous, record.previous_serial, lp.log};
  undo_outputs(record, fate);
  event->status = Status::pending;
  worker_.pending.push(event);
}

// Only the end of a run takes back an irreversible event, and it is then as if that had never run.
void Rollback::undo_outputs(Record& record, Fate fate) {
  const Event* event = std::exchange(record.event, nullptr);
  if (record.kind != Record::Kind::skipped) --worker_.uncommitted_events;
  if (record.kind == Record::Kind::undoable) ++worker_.counts.rolled_back_events;
  undo_effects(worker_.pool, record.effects, fate);
  if (record.commit != nullptr) commits_.withdraw(*record.commit, fate);
  canceller_.cancel_sends(event, record);
}

}  // namespace warpline::detail
