#include "engine/job/measurement.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace warpline::detail {

void Measurement::add(const Measurement& later) {
  const Measurement earlier = std::exchange(*this, later);
  seconds += earlier.seconds;
  virtual_time += earlier.virtual_time;
  committed += earlier.committed;
  safe += earlier.safe;
  core_seconds += earlier.core_seconds;
  for (std::size_t worker = 0; worker < earlier.busy.size(); ++worker) {
    busy[worker] += earlier.busy[worker];
    useful[worker] += earlier.useful[worker];
  }
}

double Measurement::estimated_speedup() const {
  return std::accumulate(useful.begin(), useful.end(), 0.0) / std::max(seconds, 1e-9);
}

double Measurement::least_idle_share() const {
  return 1 - *std::max_element(busy.begin(), busy.end()) / std::max(seconds, 1e-9);
}

void Stopwatch::start() {
  counts_.clear();
  for (const auto& worker : population_.workers()) {
    counts_.push_back(
        {worker->committed.events, worker->committed.safe_events, worker->executed_events(), worker->throttle.depth()});
  }
  started_ = process_.platform.now();
}

void Stopwatch::end_cut() { cut_seconds_ = {cut_seconds_.back(), process_.platform.now() - stopped_}; }

Measurement Stopwatch::stop(const SegmentEnd& end) {
  struct OfRank {
    double seconds, cut_seconds, cores, latency;
    Usage usage;
    bool has_objects;
  };
  struct OfWorker {
    double committed, safe, executed, busy, widening;
  };
  stopped_ = process_.platform.now();
  Bytes mine;
  for (const auto& worker : population_.workers()) worker->post_account();
  put(mine, OfRank{stopped_ - started_, std::ranges::min(cut_seconds_), end.cores, end.latency,
                   Usage::of(process_.budget), population_.has_objects()});
  for (const auto& worker : population_.workers()) {
    const Counts& before = counts_[worker->id - process_.first_worker()];
    put(mine, OfWorker{static_cast<double>(worker->committed.events - before.committed),
                       static_cast<double>(worker->committed.safe_events - before.safe),
                       static_cast<double>(worker->executed_events() - before.executed),
                       std::exchange(worker->profile.busy_seconds, 0),
                       static_cast<double>(worker->throttle.depth()) / static_cast<double>(before.depth + 1)});
  }

  Measurement job;
  double cores = never;
  double latency = never;
  for (std::string_view theirs : process_.platform.transport().all_gather(mine)) {
    const auto rank = take<OfRank>(theirs);
    job.seconds = std::max(job.seconds, rank.seconds);
    job.cut_seconds = std::max(job.cut_seconds, rank.cut_seconds);
    cores = std::min(cores, rank.cores);
    latency = std::min(latency, rank.latency);
    job.bytes += static_cast<double>(rank.usage.used);
    job.bytes_per_worker = std::max(job.bytes_per_worker, static_cast<double>(rank.usage.used) / process_.threads());
    job.pressure = std::max(job.pressure, pressure_of(rank.usage));
    job.has_objects |= rank.has_objects;
    while (!theirs.empty()) {
      const auto worker = take<OfWorker>(theirs);
      job.committed += worker.committed;
      job.safe += worker.safe;
      job.is_widening |= process_.ranks > 1 && worker.widening > tuning::widening_to_prolong_trial;
      job.busy.push_back(worker.busy);
      job.useful.push_back(worker.busy * worker.committed / std::max(worker.executed, 1.0));
    }
  }
  if (latency < never) latency_ = latency;
  job.latency = latency_;
  job.core_seconds = cores * job.seconds;
  return job;
}

}  // namespace warpline::detail
