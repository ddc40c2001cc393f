// The duties of a rank's first worker: it closes each GVT round and lets the committed output out.
#pragma once

#include <optional>

#include "engine/core/segment.hpp"
#include "engine/messaging/gateway.hpp"
#include "engine/parallel/run_control.hpp"
#include "engine/results/output.hpp"
#include "gvt/process_gvt.hpp"

namespace warpline::detail {

class Coordinator {
 public:
  Coordinator(Process& process, const Segment& segment, Account& account);

  ProcessGvt& rounds() { return rounds_; }
  Gateway* gateway() { return gateway_ ? &*gateway_ : nullptr; }

  /// Call after this worker's report, until the next result is out. Never waits.
  void poll(double now);
  /// After the last result: false while other ranks still need something from this one.
  bool finished() { return !gateway_ || gateway_->drained(); }
  SegmentEnd end() const {
    SegmentEnd end = control_.end();
    end.latency = latency_;
    return end;
  }

 private:
  const Segment& segment_;
  RunControl control_;
  ProcessGvt rounds_;
  std::optional<Gateway> gateway_;
  bool asking_ranks_ = false;
  double asked_at_ = 0;
  double latency_ = never;
  Bytes lines_;
};

}  // namespace warpline::detail
