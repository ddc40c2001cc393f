// What all workers of a job have committed and counted, added up.
#pragma once

#include <optional>

#include "engine/core/worker_state.hpp"

namespace warpline::detail {

/// The result of merging does not depend on its order.
struct Totals {
  Statistics counts;
  std::uint64_t digest = 0;
  Time latest_commit = 0;
  LeastDelay delays;
  LostDelay lost_delay;

  Key next_event = last_key;  // of those pending
  std::optional<Ending> ending;
  bool overshot = false;

  bool has_failed() const { return ending && ending->is_failure(); }
  /// For a run in which every event before `reached` has committed. The layout, the wall time and the results are left
  /// out.
  Statistics statistics(Time reached) const;

  /// At a quiescent cut. All ranks call it together, and get the same. `ending` is one that no worker knows of.
  static Totals of_job(WorkerStates workers, const std::optional<Ending>& ending);

 private:
  static Bytes of_worker(WorkerState& worker);
  Bytes bytes() const;
  void merge(std::string_view bytes);
};

/// The results of all ranks, given this rank's, as Metrics::bytes. All ranks call it together.
Bytes gather_results(Transport& transport, const Metrics& own);

}  // namespace warpline::detail
