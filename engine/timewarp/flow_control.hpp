// Holds senders back. A worker that is short of memory returns its latest messages to them, by message sendback.
#pragma once

#include "engine/timewarp/time_warp.hpp"

namespace warpline::detail {

/// The sender rolls back to before the send, and the antimessage that follows frees the buffer. So that it does not
/// simply send again, it then waits until GVT reaches the send time.
class FlowControl {
 public:
  FlowControl(WorkerState& worker, MessageRouter& router, TimeWarp& time_warp)
      : worker_(worker), router_(router), time_warp_(time_warp) {}

  /// Call right after a GVT result, since a sendback counts at a time below this worker's own.
  void relieve(const GvtResult& result);
  void handle_sendbacks(std::vector<Sendback>& sendbacks);
  /// No speculative event from here on should run for now.
  Key hold() const { return time_warp_.is_out_of_room() || router_.is_backed_up() ? first_key : Key::start_of(hold_); }

 private:
  void send_back(Time gvt);

  WorkerState& worker_;
  MessageRouter& router_;
  TimeWarp& time_warp_;
  Time hold_ = never;
  std::uint64_t received_at_last_search_ = 0;
  unsigned rounds_since_search_ = 0;
};

}  // namespace warpline::detail
