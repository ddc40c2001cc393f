// Lazy Sending, as the receiver sees it: one antimessage cancels its message and all that the same LP sent after it.
#pragma once

#include <vector>

#include "engine/core/worker_state.hpp"

namespace warpline::detail {

/// The other methods cancel some of an LP's messages and leave later ones standing.
inline bool sends_lazily(const Options& options) {
  return options.lazy_sending && options.cancellation == Cancellation::aggressive && !options.lazy_reevaluation &&
         !options.back_forward;
}

/// The messages from other workers that may still be cancelled, in the order in which they came. An entry can outlive
/// its event, but only behind all of its sender's that can be cancelled, so it is never followed.
class ArrivalLog {
 public:
  explicit ArrivalLog(WorkerState& worker) : worker_(worker), buckets_(tuning::arrival_log_buckets) {}
  ~ArrivalLog() { worker_.account.refund(charged_); }
  ArrivalLog(const ArrivalLog&) = delete;
  ArrivalLog& operator=(const ArrivalLog&) = delete;

  void add(Event* message) {
    bucket_of(message->key.sender).push_back({message, message->key.send_time, message->key.sender});
    if (++size_ > purge_at_) purge();
  }
  /// Moves `earliest`, and its sender's later messages, to `cancelled`.
  void cancel_from(Event* earliest, std::vector<Event*>& cancelled);

 private:
  struct Arrival {
    Event* message;
    Time send_time;
    Lp sender;
  };

  std::vector<Arrival>& bucket_of(Lp sender) { return buckets_[sender % tuning::arrival_log_buckets]; }
  void purge();

  WorkerState& worker_;
  std::vector<std::vector<Arrival>> buckets_;
  std::size_t size_ = 0;
  std::size_t purge_at_ = 0;
  std::size_t charged_ = 0;
};

}  // namespace warpline::detail
