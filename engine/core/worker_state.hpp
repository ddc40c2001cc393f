// The parts of one worker that last for the whole run.
#pragma once

#include <optional>

#include "engine/core/committer.hpp"
#include "engine/core/executor.hpp"
#include "engine/core/pending_events.hpp"
#include "engine/core/profile.hpp"
#include "sched/lead_limit.hpp"
#include "sched/throttle.hpp"

namespace warpline::detail {

/// What the monitor thread tells a worker. It only steers policy and statistics, so relaxed order suffices.
struct alignas(64) Observations {
  std::array<std::atomic<double>, phases> seconds{};  // sampled, by Phase
  alignas(64) std::atomic<bool> over_budget{false};
  std::atomic<bool> machine_full{false};
  std::atomic<bool> more_threads{false};  // than when the run began, so a handler may have started them
};

/// At a quiescent cut all of a worker's events are in `pending`, so any kernel can take over from there.
struct alignas(64) WorkerState {
  WorkerState(Process& shared, unsigned thread);

  /// An event that ran has committed, was rolled back, or is still in the history.
  std::uint64_t executed_events() const { return committed.events + counts.rolled_back_events + uncommitted_events; }
  Costs costs() const;
  /// Brings the budget up to date with all that this worker holds.
  void post_account() {
    account.recharge(charged_for_results, committed.metrics.footprint());
    account.post();
  }
  /// For the report.
  void take_reading(double seconds);

  Process& process;
  const unsigned id;  // in the job
  Account account{process.budget};
  Pool pool{process.depot, account};
  EventStore events{process.model.message, pool};
  PendingEvents pending{process, pool, events};
  Executor executor{*this};
  Committed committed;
  Committer committer{*this, committed};
  Throttle throttle;
  LeadLimit lead;
  Profile profile;

  Time gvt = 0;
  std::uint64_t uncommitted_events = 0;
  Statistics counts;                         // of the engine's own work
  std::optional<Ending> ending;              // that has proved real
  bool overshot = false;                     // an event past the segment's end ran and could not be undone
  std::uint64_t signals_at_last_growth = 0;  // the trap's, when resident memory last outgrew the budget
  std::size_t charged_for_results = 0;
  Observations observed;
};

}  // namespace warpline::detail
