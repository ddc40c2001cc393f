// Periodic state saving: for each LP a few snapshots and the events between them, from which any state is rebuilt.
#pragma once

#include <span>
#include <vector>

#include "engine/saving/snapshot_pool.hpp"
#include "engine/saving/state_saver.hpp"

namespace warpline::detail {

/// It keeps committed events for as long as coasting forward may need them, and then releases them. With an interval
/// of 1 it is copy state saving, for states of any size.
class PeriodicSaver final : public StateSaver {
 public:
  struct Entry {
    Event* event;
    void* snapshot;  // the state before the event, or null
    std::uint32_t serial;
    bool unrepeatable;  // coasting through it does not give the state that the next entry saw
  };

  /// With `interval` 0, each LP's is tuned from the cost of a save and how often it rolls back.
  PeriodicSaver(WorkerState& worker, std::uint32_t interval);
  ~PeriodicSaver() override { shed(); }
  PeriodicSaver(const PeriodicSaver&) = delete;
  PeriodicSaver& operator=(const PeriodicSaver&) = delete;

  double cost(Lp lp) const override { return snapshots_.seconds_to_take(lp); }
  bool has_room(Lp id, LpHeader& lp) override;
  void before(Record& record, LpHeader& lp) override;
  void after(LpHeader& lp) override;
  void before_unsaved(LpHeader& lp) override;
  void restore(Record& record, const Event& event, LpHeader& lp, Fate fate) override;
  bool keeps_events() const override { return true; }
  void commit(LpHeader& lp, Event* event) override;
  void set_thrifty(bool thrifty) override;
  void shed() override;

  // For changing an LP's past without a rollback. `count` is a number of its latest events.
  std::span<const Entry> latest(const LpHeader& lp, std::size_t count) const;
  /// A new snapshot of the state before those events.
  void* snapshot_before(LpHeader& lp, std::size_t count);
  /// Puts an event before them. Without a snapshot, it is taken to have changed the state that they saw.
  void insert(LpHeader& lp, std::size_t count, Event* event, void* snapshot);
  /// Takes out the event before them, and at the next call of finish_removals its effect on the state.
  void remove(LpHeader& lp, std::size_t count);
  void finish_removals();
  SnapshotPool& snapshots() { return snapshots_; }

 private:
  struct Log {
    LpHeader* lp = nullptr;
    std::vector<Entry> entries;
    std::size_t charged = 0;
    std::size_t first = 0;    // entries before it are gone; it has a snapshot
    std::size_t fossils = 0;  // entries before it are committed
    std::uint32_t interval = 1;
    std::uint32_t unsaved = 0;  // entries from the last snapshot on
    std::uint32_t events = 0;   // recent, like rollbacks
    std::uint32_t rollbacks = 0;
    bool is_stale = false;  // the state still has the effect of an event that was removed
  };

  Log& log_of(LpHeader& lp);
  static std::size_t base_of(const Log& log, std::size_t index);
  static void recount(Log& log);
  static bool snapshot_due(const Log& log);
  void retune(Log& log, Lp lp) const;
  void rebuild_state(Log& log, std::size_t index, Fate fate);
  void coast_forward(const Log& log, std::size_t from, std::size_t to, void* state);
  void drop_snapshots(Log& log, std::size_t from);
  void forget_before(Log& log, std::size_t index);
  void recharge(Log& log);

  WorkerState& worker_;
  const LpTable& table_;
  std::uint32_t fixed_interval_;
  SnapshotPool snapshots_;
  std::vector<Log> logs_;
  std::vector<LpHeader*> stale_;
  bool thrifty_ = false;
  double timed_since_ = -1;
  double event_seconds_ = 0;
};

}  // namespace warpline::detail
