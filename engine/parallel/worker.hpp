// A worker of the parallel kernel, for one segment. Threads only loop over its step, which waits for no other worker.
#pragma once

#include "engine/conservative/grouped_executor.hpp"
#include "engine/conservative/safe_horizon.hpp"
#include "engine/parallel/coordinator.hpp"
#include "engine/parallel/handler_judge.hpp"
#include "engine/parallel/memory_relief.hpp"
#include "engine/parallel/step_meter.hpp"

namespace warpline::detail {

/// What the workers of one process share for a segment.
struct Team {
  const Segment& segment;
  Coordinator& coordinator;
  std::span<Mailbox> mailboxes;
  PromiseBoard& promises;
  Sequence first_record;  // above the numbers of all earlier history records
};

class alignas(64) Worker {
 public:
  enum class Step : std::uint8_t {
    worked,
    waited,  // it ran no event, but the job is moving
    idle,
    done,
  };

  /// `links` matter to the conservative protocols only.
  Worker(WorkerState& worker, const Team& team, const Links& links);

  Step step();
  /// After the last step. Returns a number above those of all its history records.
  Sequence close();

  const Key& gvt() const { return result_.gvt; }
  /// The earliest event that has yet to run here, or that is held back from its receiver.
  Key lowest();

 private:
  bool receive();
  void apply(const GvtResult& result);
  Key safe_before() const;
  Key speculation_limit(std::size_t& quota) const;
  Batch plan_batch();
  std::size_t run_batch();
  bool run_in_order(Batch& batch);
  bool run_grouped(Batch& batch);
  bool is_stalled() const { return meter_.now() - result_at_ > tuning::stall_seconds; }
  void give_notice_of_ending();
  void advance_final(const Key& next);
  bool is_report_due(std::size_t events);
  void report();

  WorkerState& worker_;
  const Strategy strategy_;
  const unsigned thread_;
  Coordinator& coordinator_;
  MessageRouter router_;
  CommitQueue commits_;
  TentativeEnding ending_;
  SafeHorizon horizon_;
  SafeExecutor safe_;
  const std::unique_ptr<GroupedExecutor> groups_;  // null if safe events run in order
  const std::unique_ptr<TimeWarp> time_warp_;      // null if it waits at the safe horizon
  const std::unique_ptr<FlowControl> flow_;
  MemoryRelief memory_;
  StepMeter meter_;
  Arrivals arrivals_;

  GvtResult result_;
  HandlerJudge judge_{worker_, router_, safe_, result_.gvt};
  double result_at_ = meter_.now();
  Key noticed_ending_ = last_key;
  Key final_before_ = first_key;  // the events before it have all run, and stand
  std::uint64_t round_ = 0;
  bool owes_report_ = false;
  bool leads_ = false;  // it had the event at GVT in this round
  bool blocked_ = false;
  std::size_t events_since_report_ = 0;
  std::size_t steps_since_report_ = 0;
  std::size_t idle_steps_ = 0;
  double reported_at_ = 0;
};

}  // namespace warpline::detail
