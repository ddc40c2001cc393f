// Message sendback: a worker that holds too many messages returns the latest to their senders.
#pragma once

#include "engine/timewarp/timeline.hpp"

namespace warpline::detail {

/// The sender rolls back to before the send, and the antimessage that follows frees the buffer. So that it does not
/// simply send again, it then waits until GVT reaches the send time.
class FlowControl {
 public:
  FlowControl(Runner& runner, Courier& courier, Timeline& timeline)
      : runner_(runner), courier_(courier), timeline_(timeline) {}

  /// Call right after a verdict, since a sendback counts at a time below this worker's own.
  void relieve(const Verdict& verdict);
  void obey(std::vector<Courier::Sendback>& sendbacks);
  /// No event from here on should run for now.
  Key hold() const { return Key::start_of(hold_); }

 private:
  void send_back(Time gvt, std::size_t surplus, bool for_memory);

  Runner& runner_;
  Courier& courier_;
  Timeline& timeline_;
  Time hold_ = never;
  std::uint64_t received_at_last_search_ = 0;
  unsigned rounds_since_search_ = 0;
};

}  // namespace warpline::detail
