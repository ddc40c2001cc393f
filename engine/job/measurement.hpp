// How fast the job ran over one segment or several, and where its workers' time went.
#pragma once

#include <array>
#include <vector>

#include "engine/core/segment.hpp"
#include "engine/lps/population.hpp"

namespace warpline::detail {

/// The same on all ranks, so that all reach the same decisions from it.
struct Measurement {
  double seconds = 0;
  Time virtual_time = 0;  // that the run advanced
  double committed = 0;
  double safe = 0;
  std::vector<double> busy;    // seconds in steps that ran events, by worker
  std::vector<double> useful;  // of those, for events that committed
  double core_seconds = 0;     // that the system gave the rank that got least

  // At the end.
  double cut_seconds = 0;       // that taking stock after a segment has lately taken
  double latency = 0;           // of GVT between ranks, when it was last seen
  double bytes_per_worker = 0;  // on the fullest rank
  double bytes = 0;             // on all ranks
  Pressure pressure = Pressure::none;
  bool has_objects = false;
  bool is_widening = false;  // some worker's window, toward what the network needs

  void add(const Measurement& later);

  double rate() const { return committed / std::max(seconds, 1e-9); }
  /// Over one thread, if an event took there what it takes here. It flatters, since sharing makes events slower.
  double estimated_speedup() const;
  /// The share of its time that the busiest worker spent waiting. Better balance cannot win that back.
  double least_idle_share() const;
};

/// Measures segment after segment.
class Stopwatch {
 public:
  Stopwatch(Process& process, Population& population) : process_(process), population_(population) {}

  void start();
  /// After the totals of the segment that was stopped have been gathered.
  void end_cut();
  /// All ranks call it together.
  Measurement stop(const SegmentEnd& end);

 private:
  struct Counts {
    std::uint64_t committed, safe, executed, depth;
  };

  Process& process_;
  Population& population_;
  double started_ = 0;
  double stopped_ = 0;
  double latency_ = 0;
  std::array<double, 2> cut_seconds_{};  // of the last two, since one may have been preempted
  std::vector<Counts> counts_;           // by thread, at the start
};

}  // namespace warpline::detail
