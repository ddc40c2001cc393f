#include "engine/saving/periodic_saver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace warpline::detail {

PeriodicSaver::PeriodicSaver(WorkerState& worker, std::uint32_t interval)
    : worker_(worker), table_(worker.process.table), fixed_interval_(interval), snapshots_(worker) {}

PeriodicSaver::Log& PeriodicSaver::log_of(LpHeader& lp) {
  if (lp.log == 0) {
    Log& log = logs_.emplace_back();
    log.lp = &lp;
    log.interval = std::max(fixed_interval_, 1U);
    lp.log = static_cast<std::uint32_t>(logs_.size());
  }
  return logs_[lp.log - 1];
}

void PeriodicSaver::recharge(Log& log) {
  const std::size_t bytes = sizeof(Log) + log.entries.capacity() * sizeof(Entry);
  if (bytes != log.charged) worker_.account.recharge(log.charged, bytes);
}

std::size_t PeriodicSaver::base_of(const Log& log, std::size_t index) {
  while (log.entries[index].snapshot == nullptr) --index;
  return index;
}

void PeriodicSaver::recount(Log& log) {
  const std::size_t size = log.entries.size();
  log.unsaved = size == log.first ? 0 : static_cast<std::uint32_t>(size - base_of(log, size - 1));
}

bool PeriodicSaver::snapshot_due(const Log& log) {
  const std::size_t size = log.entries.size();
  return size == log.first || log.entries.back().unrepeatable || log.unsaved >= log.interval;
}

// Saving every k events costs save / k for each event, and a rollback coasts over k / 2 events. The sum is least at
// this square root.
void PeriodicSaver::retune(Log& log, Lp lp) const {
  if (fixed_interval_ != 0 || event_seconds_ <= 0) return;
  const double events_per_rollback = (log.events + 1.0) / (log.rollbacks + 1.0);
  const double best = std::sqrt(2 * cost(lp) / (event_seconds_ / events_per_rollback + tuning::kept_event_seconds));
  log.interval = static_cast<std::uint32_t>(std::clamp(best, 1.0, tuning::longest_save_interval));
  if (log.events > tuning::events_remembered_for_save_interval) {
    log.events /= 2;
    log.rollbacks /= 2;
  }
}

bool PeriodicSaver::has_room(Lp id, LpHeader& lp) {
  return (lp.log != 0 && !snapshot_due(log_of(lp))) || snapshots_.has_room(id, table_.state(lp));
}

void PeriodicSaver::before(Record& record, LpHeader& lp) {
  worker_.executor.trap.enter(Phase::saving);
  Event* event = record.event;
  Log& log = log_of(lp);
  void* snapshot = nullptr;
  if (snapshot_due(log)) {
    snapshot = snapshots_.take(event->to, table_.state(lp));
    retune(log, event->to);
    log.unsaved = 0;
    const bool is_timed = worker_.counts.states_saved++ % tuning::snapshots_per_sample == 0 && fixed_interval_ == 0;
    if (is_timed) timed_since_ = worker_.process.platform.now();
  }
  ++log.unsaved;
  ++log.events;
  log.entries.push_back({event, snapshot, lp.serial_at(event->key.time), false});
  recharge(log);
}

void PeriodicSaver::after(LpHeader& lp) {
  if (worker_.executor.activation.unrepeatable) log_of(lp).entries.back().unrepeatable = true;
  if (timed_since_ < 0) return;
  const double seconds = worker_.process.platform.now() - std::exchange(timed_since_, -1);
  // A spike is a preemption, not a cost.
  event_seconds_ = event_seconds_ > 0 ? 0.9 * event_seconds_ + 0.1 * std::min(seconds, 4 * event_seconds_) : seconds;
}

void PeriodicSaver::before_unsaved(LpHeader& lp) {
  if (lp.log == 0) return;
  Log& log = log_of(lp);
  if (log.fossils == log.entries.size()) return forget_before(log, log.fossils);
  log.entries.back().unrepeatable = true;
}

void PeriodicSaver::coast_forward(const Log& log, std::size_t from, std::size_t to, void* state) {
  for (; from != to; ++from) worker_.executor.coast_forward(*log.entries[from].event, log.entries[from].serial, state);
}

void PeriodicSaver::rebuild_state(Log& log, std::size_t index, Fate fate) {
  log.is_stale = false;
  void* state = table_.state(*log.lp);
  const std::size_t base = base_of(log, std::min(index, log.entries.size() - 1));
  worker_.executor.trap.last_copied = log.entries[base].event->to;
  snapshots_.restore(state, log.entries[base].snapshot, fate);
  coast_forward(log, base, index, state);
}

void PeriodicSaver::drop_snapshots(Log& log, std::size_t from) {
  for (; from < log.entries.size(); ++from) snapshots_.release(std::exchange(log.entries[from].snapshot, nullptr));
}

void PeriodicSaver::restore(Record& /*record*/, const Event& event, LpHeader& lp, Fate fate) {
  Log& log = log_of(lp);
  std::size_t index = log.entries.size() - 1;
  while (log.entries[index].event != &event) --index;
  rebuild_state(log, index, fate);
  drop_snapshots(log, index);
  log.entries.resize(index);
  recount(log);
  ++log.rollbacks;
  timed_since_ = -1;
}

void PeriodicSaver::forget_before(Log& log, std::size_t index) {
  for (; log.first < index; ++log.first) {
    worker_.executor.trap.last_copied = log.entries[log.first].event->to;
    snapshots_.release(log.entries[log.first].snapshot);
    worker_.events.release(log.entries[log.first].event);
  }
  if (2 * log.first < log.entries.size()) return;
  log.entries.erase(log.entries.begin(), log.entries.begin() + static_cast<std::ptrdiff_t>(log.first));
  log.fossils -= std::exchange(log.first, 0);
}

void PeriodicSaver::commit(LpHeader& lp, Event* event) {
  Log& log = log_of(lp);
  event->status = Status::fossil;
  const std::size_t size = log.entries.size();
  std::size_t needed_from = log.first;
  for (; log.fossils < size; ++log.fossils) {
    const Entry& entry = log.entries[log.fossils];
    if (entry.snapshot != nullptr) needed_from = log.fossils;
    if (entry.event != event && entry.event->status != Status::fossil) break;
  }
  if (log.fossils == size && (thrifty_ || snapshot_due(log))) needed_from = size;
  if (needed_from != log.first) forget_before(log, needed_from);
}

void PeriodicSaver::set_thrifty(bool thrifty) {
  snapshots_.keep_spares(!thrifty);
  if (!std::exchange(thrifty_, thrifty) && thrifty) shed();
}

void PeriodicSaver::shed() {
  for (std::size_t index = logs_.size(); index-- > 0;) {
    Log& log = logs_[index];
    if (log.fossils != log.entries.size()) continue;
    forget_before(log, log.fossils);
    worker_.account.refund(log.charged);
    log.lp->log = 0;
    if (&log != &logs_.back()) {
      log = std::move(logs_.back());
      log.lp->log = static_cast<std::uint32_t>(index + 1);
    }
    logs_.pop_back();
  }
  snapshots_.free_spares();
}

std::span<const PeriodicSaver::Entry> PeriodicSaver::latest(const LpHeader& lp, std::size_t count) const {
  return std::span(logs_[lp.log - 1].entries).last(count);
}

void* PeriodicSaver::snapshot_before(LpHeader& lp, std::size_t count) {
  const Log& log = log_of(lp);
  const std::size_t index = log.entries.size() - count;
  const std::size_t base = base_of(log, index);
  void* state = snapshots_.take(log.entries[base].event->to, log.entries[base].snapshot);
  coast_forward(log, base, index, state);
  ++worker_.counts.states_saved;
  return state;
}

void PeriodicSaver::insert(LpHeader& lp, std::size_t count, Event* event, void* snapshot) {
  Log& log = log_of(lp);
  const std::size_t index = log.entries.size() - count;
  if (snapshot == nullptr) {
    snapshot = std::exchange(log.entries[index].snapshot, nullptr);
    drop_snapshots(log, index);
  }
  log.entries.insert(log.entries.begin() + static_cast<std::ptrdiff_t>(index), {event, snapshot, first_serial, false});
  recount(log);
  recharge(log);
}

void PeriodicSaver::remove(LpHeader& lp, std::size_t count) {
  Log& log = log_of(lp);
  const std::size_t index = log.entries.size() - count - 1;
  drop_snapshots(log, index + 1);
  log.entries[index + 1].snapshot = log.entries[index].snapshot;
  log.entries.erase(log.entries.begin() + static_cast<std::ptrdiff_t>(index));
  recount(log);
  if (!std::exchange(log.is_stale, true)) stale_.push_back(&lp);
}

// Antimessages come in bursts, and often one of them rolls the LP back after all.
void PeriodicSaver::finish_removals() {
  for (LpHeader* lp : stale_) {
    if (Log& log = log_of(*lp); log.is_stale) rebuild_state(log, log.entries.size(), Fate::undone);
  }
  stale_.clear();
}

}  // namespace warpline::detail
