// Periodic state saving: per LP, a few snapshots and the events between them, from which any state is rebuilt.
#pragma once

#include <span>
#include <vector>

#include "memory/lp_table.hpp"
#include "memory/pool.hpp"

namespace warpline::detail {

/// What the journal needs from the kernel.
class Replayer {
 public:
  /// Runs the event again for its effect on `state` alone.
  virtual void coast(const Event& event, std::uint32_t serial, void* state) = 0;
  virtual void release(Event* event) = 0;
  virtual double now() const = 0;

 protected:
  ~Replayer() = default;
};

/// It keeps committed events for as long as coasting forward may need them, and then releases them.
class Journal {
 public:
  struct Entry {
    Event* event;
    void* snapshot;  // the state before the event, or null
    std::uint32_t serial;
    bool unrepeatable;
  };

  /// With `interval` 0, each LP's is tuned from the cost of a save and how often it rolls back.
  Journal(const ValueOps& state, const LpTable& table, Pool& pool, Replayer& replayer, std::uint32_t interval);
  ~Journal();
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;

  /// Around the run of an event's handler.
  void before(LpHeader& lp, Event* event);
  void after(LpHeader& lp, bool unrepeatable);
  /// Restores the state to what it was before `event`, which it forgets along with all later ones.
  void rewind(LpHeader& lp, const Event* event, Fate fate);
  void commit(LpHeader& lp, Event* event);
  /// Gives up everything kept for LPs that have no uncommitted event.
  void shed();
  /// A thrifty journal sheds as it commits.
  void set_thrifty(bool thrifty) { thrifty_ = thrifty; }

  // For changing an LP's past without a rollback. `count` is a number of its latest events.
  std::span<const Entry> latest(const LpHeader& lp, std::size_t count) const;
  /// A new snapshot of the state before those events.
  void* snapshot_before(LpHeader& lp, std::size_t count);
  /// Puts an event before them. Without a snapshot, it is taken to have changed the state that they saw.
  void insert(LpHeader& lp, std::size_t count, Event* event, void* snapshot);
  /// Takes out the event before them, and its effect on the state.
  void remove(LpHeader& lp, std::size_t count);

  void drop_snapshot(void* snapshot);
  /// A copy of a state that may be changed.
  void* scratch_copy(const void* state);
  void drop_scratch(void* copy, Fate fate);
  std::uint64_t snapshots_taken() const { return snapshots_taken_; }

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
  };

  void* keep(void* copy);
  Log& log_of(LpHeader& lp);
  static std::size_t base_of(const Log& log, std::size_t index);
  static void recount(Log& log);
  static bool snapshot_due(const Log& log);
  void retune(Log& log) const;
  void restore(Log& log, std::size_t index, Fate fate);
  void coast(const Log& log, std::size_t from, std::size_t to, void* state);
  void drop_snapshots(Log& log, std::size_t from);
  void forget_before(Log& log, std::size_t index);
  void recharge(Log& log);

  const ValueOps& state_;
  const LpTable& table_;
  Pool& pool_;
  Replayer& replayer_;
  std::uint32_t fixed_interval_;
  std::size_t snapshot_bytes_;
  std::vector<Log> logs_;
  bool thrifty_ = false;
  std::uint64_t snapshots_taken_ = 0;
  double timed_since_ = -1;
  double save_seconds_ = 0;
  double event_seconds_ = 0;
};

}  // namespace warpline::detail
