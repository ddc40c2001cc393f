// The deterministic harness: a whole job of ranks and workers, stepped from one thread under a seeded schedule.
#pragma once

#include <functional>
#include <string>

#include "engine/job/job.hpp"
#include "tests/support/outcome.hpp"

namespace warpline::test {

/// Each is planted in the reductions between ranks.
enum class PlantedBug : std::uint8_t { none, gvt_forgets_messages_in_transit, horizon_forgets_messages_in_transit };

struct Cluster {
  unsigned ranks = 1;
  unsigned threads = 1;
  std::uint64_t seed = 1;
  unsigned longest_delay = 50;  // of a message between ranks, in steps
  PlantedBug bug = PlantedBug::none;
  /// Longer steps bring more reviews, trials and restore points into a short run.
  double step_seconds = 2e-6;
  /// That each rank's threads get between them. By default there is one for each.
  double cores = never;
  /// Overrules the strategy of each segment that runs safe events. All ranks get the same random numbers.
  std::function<void(detail::Strategy&, Random&)> adjust{};
  bool has_numa_nodes = false;  // two, which the threads take in turn
};

/// The ranks' set-up and collectives, whose results cannot depend on timing, run on a thread each. All events, messages
/// and GVT rounds run on one. Throws std::logic_error if GVT or the safe horizon passes a live event, or GVT stops
/// advancing.
Outcome simulate(const detail::ModelOps& model, const Options& options, const Cluster& cluster);

/// For a model in the harness: lets this much time pass on its rank's clock.
void pass_time(double seconds);

template <class Model>
Outcome simulate(const Model& model, const Options& options, const Cluster& cluster) {
  return simulate(detail::Shim<Model>::describe(model), options, cluster);
}

}  // namespace warpline::test
