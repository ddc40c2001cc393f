// A stretch of a run, from one quiescent cut to the next.
#pragma once

#include <atomic>

#include "engine/results/output.hpp"

namespace warpline::detail {

/// Afterwards everything before some key has committed, and nothing after it has run.
struct Segment {
  Key cut;  // that key, unless the segment is cut short
  Output& output;
  const std::atomic<int>* interrupt = nullptr;
  double deadline = never;  // by the platform's clock
  double review_at = never;
  bool review_only_if_wasteful = false;

  bool wants_pause(double now) const {
    return now >= deadline || output.failure() || (interrupt != nullptr && interrupt->load() != 0);
  }
};

}  // namespace warpline::detail
