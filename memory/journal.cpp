#include "memory/journal.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace warpline::detail {
namespace {

constexpr std::uint64_t timing_period = 32;
constexpr std::uint32_t longest_interval = 64;
constexpr std::uint32_t remembered_events = 1024;

/// A spike is a preemption, not a cost.
void smooth(double& average, double sample) {
  average = average > 0 ? 0.9 * average + 0.1 * std::min(sample, 4 * average) : sample;
}

std::size_t heap_bytes(const ValueOps& ops, const void* state) {
  return ops.heap_bytes == nullptr ? 0 : ops.heap_bytes(state);
}

}  // namespace

Journal::Journal(const ValueOps& state, const LpTable& table, Pool& pool, Replayer& replayer, std::uint32_t interval)
    : state_(state),
      table_(table),
      pool_(pool),
      replayer_(replayer),
      fixed_interval_(interval),
      snapshot_bytes_(round_up(state.size, state.alignment)) {}

Journal::~Journal() { shed(); }

void* Journal::scratch_copy(const void* state) {
  void* copy = pool_.allocate(snapshot_bytes_);
  state_.copy(copy, state);
  return copy;
}

void Journal::drop_scratch(void* copy, Fate fate) {
  if (copy == nullptr) return;
  if (fate != Fate::abandoned && state_.destroy != nullptr) state_.destroy(copy);
  pool_.release(copy, snapshot_bytes_);
}

// Makes a copy a snapshot, which does not change and so can be weighed.
void* Journal::keep(void* copy) {
  pool_.account().charge(heap_bytes(state_, copy));
  ++snapshots_taken_;
  return copy;
}

void Journal::drop_snapshot(void* snapshot) {
  if (snapshot == nullptr) return;
  pool_.account().refund(heap_bytes(state_, snapshot));
  drop_scratch(snapshot, Fate::undone);
}

Journal::Log& Journal::log_of(LpHeader& lp) {
  if (lp.log == 0) {
    Log& log = logs_.emplace_back();
    log.lp = &lp;
    log.interval = std::max(fixed_interval_, 1U);
    lp.log = static_cast<std::uint32_t>(logs_.size());
  }
  return logs_[lp.log - 1];
}

void Journal::recharge(Log& log) {
  const std::size_t bytes = sizeof(Log) + log.entries.capacity() * sizeof(Entry);
  if (bytes != log.charged) pool_.account().recharge(log.charged, bytes);
}

std::size_t Journal::base_of(const Log& log, std::size_t index) {
  while (log.entries[index].snapshot == nullptr) --index;
  return index;
}

void Journal::recount(Log& log) {
  const std::size_t size = log.entries.size();
  log.unsaved = size == log.first ? 0 : static_cast<std::uint32_t>(size - base_of(log, size - 1));
}

bool Journal::snapshot_due(const Log& log) {
  const std::size_t size = log.entries.size();
  return size == log.first || log.entries.back().unrepeatable || log.unsaved >= log.interval;
}

// Saving every k events costs save / k per event, and a rollback coasts over k / 2 events: the sum is least at this
// root.
void Journal::retune(Log& log) const {
  if (fixed_interval_ != 0 || event_seconds_ <= 0) return;
  const double events_per_rollback = (log.events + 1.0) / (log.rollbacks + 1.0);
  // Without rollbacks a long interval still has a price: the events that are kept fall out of cache.
  constexpr double holding_seconds = 4e-9;
  const double best = std::sqrt(2 * save_seconds_ / (event_seconds_ / events_per_rollback + holding_seconds));
  log.interval = static_cast<std::uint32_t>(std::clamp(best, 1.0, double{longest_interval}));
  if (log.events > remembered_events) {
    log.events /= 2;
    log.rollbacks /= 2;
  }
}

void Journal::before(LpHeader& lp, Event* event) {
  Log& log = log_of(lp);
  void* snapshot = nullptr;
  if (snapshot_due(log)) {
    const bool timed = fixed_interval_ == 0 && snapshots_taken_ % timing_period == 0;
    const double start = timed ? replayer_.now() : 0;
    snapshot = keep(scratch_copy(table_.state(lp)));
    if (timed) {
      timed_since_ = replayer_.now();
      smooth(save_seconds_, timed_since_ - start);
    }
    retune(log);
    log.unsaved = 0;
  }
  ++log.unsaved;
  ++log.events;
  log.entries.push_back({event, snapshot, lp.serial_at(event->key.time), false});
  recharge(log);
}

void Journal::after(LpHeader& lp, bool unrepeatable) {
  if (unrepeatable) log_of(lp).entries.back().unrepeatable = true;
  if (timed_since_ >= 0) smooth(event_seconds_, replayer_.now() - std::exchange(timed_since_, -1));
}

void Journal::coast(const Log& log, std::size_t from, std::size_t to, void* state) {
  for (; from != to; ++from) replayer_.coast(*log.entries[from].event, log.entries[from].serial, state);
}

void Journal::restore(Log& log, std::size_t index, Fate fate) {
  void* state = table_.state(*log.lp);
  const std::size_t base = base_of(log, std::min(index, log.entries.size() - 1));
  if (fate != Fate::abandoned && state_.destroy != nullptr) state_.destroy(state);
  state_.copy(state, log.entries[base].snapshot);
  coast(log, base, index, state);
}

void Journal::drop_snapshots(Log& log, std::size_t from) {
  for (; from < log.entries.size(); ++from) drop_snapshot(std::exchange(log.entries[from].snapshot, nullptr));
}

void Journal::rewind(LpHeader& lp, const Event* event, Fate fate) {
  Log& log = log_of(lp);
  std::size_t index = log.entries.size() - 1;
  while (log.entries[index].event != event) --index;
  restore(log, index, fate);
  drop_snapshots(log, index);
  log.entries.resize(index);
  recount(log);
  ++log.rollbacks;
  timed_since_ = -1;
}

void Journal::forget_before(Log& log, std::size_t index) {
  for (; log.first < index; ++log.first) {
    drop_snapshot(log.entries[log.first].snapshot);
    replayer_.release(log.entries[log.first].event);
  }
  if (2 * log.first < log.entries.size()) return;
  log.entries.erase(log.entries.begin(), log.entries.begin() + static_cast<std::ptrdiff_t>(log.first));
  log.fossils -= std::exchange(log.first, 0);
}

void Journal::commit(LpHeader& lp, Event* event) {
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

void Journal::shed() {
  for (std::size_t index = logs_.size(); index-- > 0;) {
    Log& log = logs_[index];
    if (log.fossils != log.entries.size()) continue;
    forget_before(log, log.fossils);
    pool_.account().refund(log.charged);
    log.lp->log = 0;
    if (&log != &logs_.back()) {
      log = std::move(logs_.back());
      log.lp->log = static_cast<std::uint32_t>(index + 1);
    }
    logs_.pop_back();
  }
}

std::span<const Journal::Entry> Journal::latest(const LpHeader& lp, std::size_t count) const {
  return std::span(logs_[lp.log - 1].entries).last(count);
}

void* Journal::snapshot_before(LpHeader& lp, std::size_t count) {
  const Log& log = log_of(lp);
  const std::size_t index = log.entries.size() - count;
  const std::size_t base = base_of(log, index);
  void* state = scratch_copy(log.entries[base].snapshot);
  coast(log, base, index, state);
  return keep(state);
}

void Journal::insert(LpHeader& lp, std::size_t count, Event* event, void* snapshot) {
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

void Journal::remove(LpHeader& lp, std::size_t count) {
  Log& log = log_of(lp);
  const std::size_t index = log.entries.size() - count - 1;
  drop_snapshots(log, index + 1);
  log.entries[index + 1].snapshot = log.entries[index].snapshot;
  log.entries.erase(log.entries.begin() + static_cast<std::ptrdiff_t>(index));
  recount(log);
  restore(log, log.entries.size(), Fate::undone);
}

}  // namespace warpline::detail
