// A worker's pending set, with the tombstones that wait in it.
#pragma once

#include "engine/base/tuning.hpp"
#include "engine/core/event_store.hpp"
#include "engine/core/process.hpp"
#include "sched/pending_set.hpp"

namespace warpline::detail {

/// A tombstone is an event that will never run: one that was cancelled, or a retraction. It stays in the set until it
/// comes up, or until there are enough to pay for a sweep.
class PendingEvents : public PendingSet {
 public:
  PendingEvents(const Process& process, Pool& pool, EventStore& events)
      : PendingSet(pool), process_(process), events_(events) {}
  ~PendingEvents();
  PendingEvents(const PendingEvents&) = delete;
  PendingEvents& operator=(const PendingEvents&) = delete;

  /// Removes what peek has just returned, and fetches the events and states that follow into cache.
  [[gnu::always_inline]] Event* take(const Entry* earliest) {
    Event* event = earliest->event;
    pop(earliest);
    __builtin_prefetch(upcoming(tuning::pending_prefetch_distance), 1);
    __builtin_prefetch(
        process_.table.row(process_.layout.position(upcoming(tuning::pending_prefetch_distance / 3)->to)), 1);
    return event;
  }
  /// Like peek, after dropping the cancelled events in front.
  const Entry* peek_live();
  Key lowest() {
    const Entry* entry = peek_live();
    return entry != nullptr ? entry->event->key : last_key;
  }
  /// Frees the event that a retraction names, for a retraction that was just taken and that nothing can undo.
  void drop_target_of(const Event& retraction, const std::function<void(const Event*)>& on_drop = {});
  void clear();

  void add_tombstone() { ++tombstones_; }
  void remove_tombstone() { tombstones_ -= tombstones_ != 0 ? 1 : 0; }
  void drop_tombstone(Event* event) {
    remove_tombstone();
    events_.release(event);
  }
  bool needs_sweep(bool memory_is_short = false) const {
    const std::size_t events = memory_is_short ? tuning::events_per_tombstone_if_short : tuning::events_per_tombstone;
    return tombstones_ > tuning::tolerated_tombstones + size() / events;
  }
  /// Frees cancelled events, and retracted ones whose retraction was issued before `committed`.
  void sweep(const Key& committed, const std::function<void(const Event*)>& on_drop = {});

 private:
  const Process& process_;
  EventStore& events_;
  std::size_t tombstones_ = 0;
};

}  // namespace warpline::detail
