// Jefferson's Time Warp on one worker: it runs events speculatively, and handles stragglers and antimessages.
#pragma once

#include <optional>

#include "engine/conservative/safe_executor.hpp"
#include "engine/timewarp/dispatcher.hpp"
#include "engine/timewarp/fossil_collector.hpp"
#include "engine/timewarp/splicer.hpp"
#include "engine/timewarp/waiting_events.hpp"

namespace warpline::detail {

/// Events before a batch's `safe_before` go to the SafeExecutor. A conservative run without a restore point uses the
/// history here too, but saves no state and meets no straggler.
class TimeWarp {
 public:
  TimeWarp(WorkerState& worker, const Strategy& strategy, MessageRouter& router, CommitQueue& commits,
           TentativeEnding& ending, SafeExecutor& safe, Sequence first_record);

  /// Runs events, lowest first. False if it ran out of events below the limit.
  bool run(Batch& batch);
  void handle_antimessages(std::vector<Event*>& events);
  void set_gvt(const Key& gvt);
  /// Lets the events that were set aside come up again, as far as they are safe by now.
  void release_safe_events(const Key& safe_before) { waiting_.release(safe_before); }
  /// Commits the events before `bound`, which nothing can undo any more.
  void collect_fossils(const Key& bound);

  // A rollback of the worker's own accord is safe only between a GVT result and the next report, or on a sendback.
  // It leaves the final events alone.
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

  /// The earliest event that has yet to run here.
  Key lowest() { return std::min(worker_.pending.lowest(), waiting_.lowest()); }
  /// Some worker has no room for another message from this one.
  bool is_out_of_room() const { return bound_ && bound_->is_reached(); }
  const History& history() const { return history_; }
  /// The latest event in the history that ran with nothing saved.
  const Key& latest_irreversible() const { return latest_irreversible_; }

 private:
  /// The event loop is compiled once for each saver that is worth inlining, and once for any.
  template <class Saver>
  bool run_events(Saver& saver, Batch& batch);
  template <class Saver>
  bool execute(Saver& saver, Event* event, LpHeader& lp);
  bool execute_undisturbed(const Event& event, LpHeader& lp);
  bool is_to_run(Event* event, LpHeader& lp, const Key& safe_before);
  bool must_wait(const Event& event, const Key& safe_before) const;
  bool handle_straggler(Event* straggler, LpHeader& lp);
  void handle_antimessage(Event* event);
  void handle_antimessages();
  void cancel_all_stale_sends();
  Record& add_record(Event* event, LpHeader& lp);
  bool dispatch_with_methods(Record& record);
  void take_room(const Event& parent);
  void skip(Event* event, LpHeader& lp);
  bool fail(Fate fate);
  void recover(int signal);

  WorkerState& worker_;
  const Process& process_;
  TentativeEnding& ending_;
  SafeExecutor& safe_;
  const std::unique_ptr<StateSaver> saver_;
  History history_;
  const std::unique_ptr<QueueBound> bound_;  // null if there is none
  Canceller canceller_;
  Rollback rollback_;
  Dispatcher dispatcher_;
  FossilCollector collector_;
  WaitingEvents waiting_;
  std::optional<Splicer> splicer_;

  const double dearest_save_;
  const bool has_irreversible_lps_;
  const bool is_plain_;  // no event needs a look for a method that is seldom on
  bool (*run_events_)(TimeWarp&, Batch&);
  Key gvt_ = first_key;
  Key latest_irreversible_ = first_key;
  Key starved_ = last_key;  // it ran out of memory, so at GVT it runs with nothing saved
  bool runs_safe_event_ = false;
};

}  // namespace warpline::detail
