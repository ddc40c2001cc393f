// Takes a run forward, segment by segment, and back to a restore point when workers have run past its end.
#pragma once

#include "engine/job/tuner.hpp"
#include "engine/parallel/parallel_kernel.hpp"
#include "engine/sequential/critical_path.hpp"

namespace warpline::detail {

/// All ranks call each function together.
class Driver {
 public:
  /// It keeps `totals` up to date. At `deadline`, by the platform's clock, the run is interrupted.
  Driver(Process& process, Population& population, Output& output, Totals& totals, double deadline);

  /// Runs one segment. It ends at `cut`, at `pause_at` by the platform's clock, at an ending or for a review.
  void advance(const Key& cut, double pause_at);
  /// The caller, or a checkpoint, may have changed states.
  void note_edit() { restore_points_.invalidate(); }

  /// After a crash: whether the LP's state is as it was before the event.
  bool has_restored_state() const { return has_restored_state_; }
  Circumstances circumstances() const { return tuner_ ? tuner_->circumstances() : Circumstances{}; }
  Parallelism parallelism() const { return critical_path_ ? critical_path_->result() : Parallelism{}; }

 private:
  struct Outcome {
    Key cut;
    bool needs_replay = false;
    bool was_short_of_memory = false;
  };

  bool is_on_one_worker() const;
  Outcome run_segment(const Key& cut, double pause_at, const std::atomic<int>* interrupt);
  SegmentEnd run_on_one_worker(const Segment& segment);
  std::optional<Ending> local_ending(const std::optional<std::string>& shortage, const Segment& segment) const;
  bool frees_results();
  void replay(Outcome outcome);
  void clear_endings();

  Process& process_;
  double deadline_;
  Population& population_;
  Output& output_;
  Totals& totals_;
  ParallelKernel parallel_;
  Stopwatch stopwatch_;
  RestoreSchedule restore_points_;
  std::optional<Tuner> tuner_;  // not for a job of one worker
  std::optional<CriticalPath> critical_path_;
  bool has_restored_state_ = false;
};

}  // namespace warpline::detail
