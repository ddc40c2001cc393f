// One worker's events from pending to committed: execution, rollback and fossil collection.
#pragma once

#include <optional>
#include <queue>
#include <unordered_map>

#include "engine/timewarp/commit_queue.hpp"
#include "engine/timewarp/courier.hpp"
#include "memory/history.hpp"
#include "memory/journal.hpp"

namespace warpline::detail {

/// Execution is in timeline.cpp, undoing in rollback.cpp, and the ways around a rollback in lazy_cancellation.cpp and
/// splice.cpp. A conservative run uses it too, but saves no state and meets no straggler.
class Timeline {
 public:
  struct Batch {
    Key limit;                   // only events before it run
    std::size_t quota;           // counts down
    std::int64_t balance_limit;  // of the worker's account
  };

  Timeline(Runner& runner, Courier& courier, Sequence first_record);

  /// Runs events, lowest first. False if it ran out of events below the limit.
  bool run(Batch& batch);
  /// Annihilates these events, which their antimessages have reached.
  void cancel(std::vector<Event*>& events);
  /// Commits what `gvt` has passed.
  void commit(const Key& gvt);

  // A rollback of the worker's own accord is safe only between a verdict and the next report, or on a sendback.
  void undo_from(const Key& key);
  void undo_from(Lp lp, const Key& key);
  /// Undoes events far ahead that keep the history's tail from moving, while it is longer than `span`.
  void unblock_history(std::size_t span);
  void sweep();
  /// Frees all that can be had back without undoing anything.
  void shed();
  void trim(std::size_t keep, bool thrifty);
  /// Leaves every event in the pending set. Call at a quiescent cut.
  void close();

  /// The earliest event that has yet to run here, or that is held back from its receiver.
  Key lowest();
  const History& history() const { return history_; }
  std::optional<Key> oldest_uncommitted() const;
  const Key& latest_irreversible() const { return latest_irreversible_; }
  bool is_optimistic() const { return optimistic_; }

 private:
  /// An event that failed, or a stop. The worker waits at it until its LP's past changes or GVT proves it real.
  struct Parked {
    Event* event;
    Sequence after;
    Ending ending;
    bool timed_out;
  };
  /// The sends of an undone event, which lazy cancellation leaves standing until the event runs again.
  struct Stale {
    Event* children;
    Event* receipts;
  };
  /// A straggler that is being tried without a rollback.
  struct Trial {
    Event* event;
    void* before = nullptr;  // copies of the state, for lazy re-evaluation
    void* after = nullptr;
  };

  /// The event loop is compiled once for each.
  enum class Path : std::uint8_t { copying, undo_log, conservative, general };

  // timeline.cpp
  bool run_events(Batch& batch);
  template <Path path>
  bool run_events(Batch& batch);
  bool screen(Event* event, LpHeader& lp);
  Record& open_record(Event* event, LpHeader& lp);
  template <Path path>
  bool execute(Runner& runner, Event* event, LpHeader& lp);
  bool save_uncommon(Record& record, LpHeader& lp);
  void dispatch(Record& record);
  void file_effects(Record& record);
  void route_outputs(Runner& runner, Record& record);
  void route_away(Record& record, unsigned owner, Event* child);
  void skip(Event* event, LpHeader& lp);
  void fail(Fate fate, bool timed_out);
  void recover(int signal);
  void park(Event* event, Ending ending, bool timed_out);
  void review_parked();
  bool collect_plain(Time bound);
  bool collect(Record& record, const Key& bound);
  Due& due_of(Record& record);

  // rollback.cpp
  void roll_back(LpHeader& lp, const Key& from, Fate fate = Fate::undone);
  void roll_back_for(const Event& cause, LpHeader& lp, const Key& from);
  void undo_latest(LpHeader& lp, Fate fate);
  void undo_record(Record& record, LpHeader& lp, Fate fate);
  void undo_outputs(Record& record, Fate fate);
  void cancel_sends(const Key& parent, Event* chain);
  void cancel_one(Event* event);
  void cancel_doomed();

  // lazy_cancellation.cpp
  void reuse_stale_sends(Record& record);
  void cancel_stale_sends(const Event* parent);
  void cancel_all_stale_sends();

  // splice.cpp
  struct Suffix {
    Record* first = nullptr;
    std::size_t count = 0;
    bool independent = true;
  };
  Suffix suffix_after(const Event& event, const LpHeader& lp) const;
  bool splice_in(Event* event, LpHeader& lp);
  bool leaves_state_unchanged(Event* event, LpHeader& lp, const Suffix& suffix);
  void abandon_trial(Fate fate);
  bool splice_out(Event* event, LpHeader& lp);

  Runner& runner_;
  Node& node_;
  Courier& courier_;
  const bool optimistic_;
  const bool mixed_;
  const std::size_t inline_bytes_;  // of a state that is copied into each record
  const bool plain_;                // no method is on that needs a look at each event
  History history_;
  CommitQueue commits_;
  std::optional<Journal> journal_;
  Key gvt_ = first_key;
  Key latest_irreversible_ = first_key;
  std::optional<Parked> parked_;
  std::optional<Trial> trial_;
  std::vector<Event*> doomed_;                                             // cancelled here, and not yet dealt with
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> unsafe_;  // events of irreversible LPs
  std::unordered_map<const Event*, Stale> stale_;
};

}  // namespace warpline::detail
