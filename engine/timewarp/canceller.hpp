// Sends the antimessages of undone events, at once or lazily.
#pragma once

#include <unordered_map>
#include <vector>

#include "engine/messaging/message_router.hpp"
#include "engine/timewarp/queue_bound.hpp"
#include "memory/history.hpp"

namespace warpline::detail {

/// An antimessage is a pointer to the event that it cancels. Those for this worker are queued here, so that a cascade
/// of rollbacks needs no recursion; TimeWarp handles them.
class Canceller {
 public:
  /// `bound` is null if there is none.
  Canceller(WorkerState& worker, MessageRouter& router, QueueBound* bound)
      : worker_(worker), router_(router), bound_(bound), sends_lazily_(sends_lazily(worker.process.options)) {}

  /// For an event that is being undone. Under lazy cancellation its sends become stale: they stand until it runs again.
  void cancel_sends(const Event* parent, const Record& record);
  /// After an LP's last event has been undone. Lazy Sending then sends each worker one antimessage, the earliest.
  void end_rollback();

  bool has_stale_sends() const { return !stale_.empty(); }
  /// After the event has run again: keeps the stale sends that it has repeated, and cancels the others.
  void reuse_stale_sends(Record& record);
  /// For an event that will not run again.
  void cancel_stale_sends(const Event* parent);
  void cancel_all_stale_sends();

  /// The antimessages that wait to be handled on this worker.
  std::vector<Event*>& antimessages() { return antimessages_; }

 private:
  struct Stale {
    Event* children;
    Event* receipts;
  };

  struct Earliest {
    unsigned receiver;
    Event* message;
    Key parent;
  };

  void cancel_chain(const Key& parent, Event* chain);
  void hold_back(const Earliest& earliest);

  WorkerState& worker_;
  MessageRouter& router_;
  QueueBound* bound_;
  const bool sends_lazily_;
  std::vector<Earliest> earliest_;
  std::vector<Event*> antimessages_;
  std::unordered_map<const Event*, Stale> stale_;
};

}  // namespace warpline::detail
