// The duties of a rank's first worker: it closes each GVT round and lets the committed output out.
#pragma once

#include <optional>

#include "engine/results/output.hpp"
#include "engine/segment.hpp"
#include "engine/transport/gateway.hpp"
#include "gvt/node_gvt.hpp"
#include "gvt/referee.hpp"

namespace warpline::detail {

class Coordinator {
 public:
  Coordinator(Node& node, const Segment& segment, Account& account);

  NodeGvt& rounds() { return rounds_; }
  Gateway* gateway() { return gateway_ ? &*gateway_ : nullptr; }

  /// Call after this worker's report, until the next verdict is out. Never waits.
  void poll(double now);
  /// After the last verdict: false while other ranks still need something from this one.
  bool finished() { return !gateway_ || gateway_->drained(); }
  const std::optional<Usage>& shortage() const { return referee_.shortage(); }

 private:
  const Segment& segment_;
  Referee referee_;
  NodeGvt rounds_;
  std::optional<Gateway> gateway_;
  bool asking_ranks_ = false;
  Bytes lines_;
};

}  // namespace warpline::detail
