// Adds committed events and their effects to the run's result.
#pragma once

#include "engine/core/effects.hpp"
#include "engine/core/event_store.hpp"
#include "engine/core/lookahead.hpp"
#include "engine/core/lost_delay.hpp"
#include "engine/core/process.hpp"
#include "engine/results/metrics.hpp"

namespace warpline::detail {

/// One worker's share of the result. A restore point holds a copy, so that a replay counts each event once.
struct Committed {
  std::uint64_t events = 0;
  std::uint64_t resumed_events = 0;  // of those, from before the checkpoint that the run began with
  std::uint64_t safe_events = 0;
  std::uint64_t fallback_events = 0;
  std::uint64_t inner_events = 0;
  std::uint64_t digest = 0;
  Time latest = 0;
  LeastDelay delays;
  LostDelay lost_delay;
  Metrics metrics;
};

class Committer {
 public:
  Committer(WorkerState& worker, Committed& committed);

  [[gnu::always_inline]] void commit(const Event& event) {
    ++committed_.events;
    const std::uint64_t mark = fingerprint(event.key, event.to);
    committed_.digest += fingerprint_ == nullptr ? mark : Random(mark ^ fingerprint_(model_, events_.message(event)))();
    committed_.latest = std::max(committed_.latest, event.key.time);
  }
  /// Commits effects in the order of their chain, and frees them.
  void commit(Effect* first, const Key& key, Lp lp);
  /// Whether committing an event takes only its key, and freeing it only a push on the free list.
  bool has_plain_events() const { return fingerprint_ == nullptr && !events_.needs_release(); }
  /// Goes back to an earlier result.
  void reset(Committed earlier = {});

  /// Committed text that has not gone to the output yet.
  Bytes lines;
  /// While events that have committed once run again: their lines and actions have been seen already.
  bool silent = false;

 private:
  void run_action(Effect& effect, const Key& key, Lp lp);
  void watch_delays();

  WorkerState& worker_;
  Committed& committed_;
  const EventStore& events_;
  const void* model_;
  std::uint64_t (*fingerprint_)(const void*, const void*);
};

}  // namespace warpline::detail
