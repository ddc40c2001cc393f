// A part of a run, from one quiescent cut to the next, and how its events are to run.
#pragma once

#include <atomic>

#include "engine/results/output.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {

/// The same on all workers. The default is pure Time Warp.
struct Strategy {
  /// Events before the safe horizon keep nothing. That needs a restore point, in case the run ends among them.
  bool runs_safe_events = false;
  /// Past the safe horizon a worker speculates, or else waits.
  bool speculates = true;
  /// Safe events run LP by LP, and not in order of time.
  bool groups_by_lp = false;
  Time lookahead = 0;           // declared or guessed
  double dearest_save = never;  // seconds; an LP whose state takes longer to copy waits
  unsigned threads = 0;         // that take part in each process
};

/// Afterwards everything before some key has committed, and nothing after it has run.
struct Segment {
  Key cut;  // that key, unless the segment is cut short
  Output& output;
  Strategy strategy;
  const std::atomic<int>* interrupt = nullptr;
  double pause_at = never;  // by the platform's clock
  double review_at = never;

  bool wants_pause(double now) const {
    return now >= pause_at || output.failure() || (interrupt != nullptr && interrupt->load() != 0);
  }
};

struct SegmentEnd {
  Key cut = first_key;
  std::optional<Usage> shortage;  // what was in use, if the model did not fit its budget
  double cores = 1;               // worth of time that the system gave this process
  double latency = never;         // seconds: the shortest part of a GVT round that was between ranks
};

/// The events that a worker may run in one step.
struct Batch {
  Key limit;                   // only events before it run
  Key safe_before;             // and those before this keep nothing
  std::size_t quota;           // counts down
  std::int64_t balance_limit;  // of the worker's account
};

}  // namespace warpline::detail
