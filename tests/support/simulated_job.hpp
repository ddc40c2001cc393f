// The deterministic harness: a whole job of ranks and workers, stepped from one thread under a seeded schedule.
#pragma once

#include <functional>
#include <string>

#include "engine/job/job.hpp"
#include "tests/support/outcome.hpp"

namespace warpline::test {

struct Cluster {
  unsigned ranks = 1;
  unsigned threads = 1;
  std::uint64_t seed = 1;
  unsigned longest_delay = 50;  // of a message between ranks, in steps
  /// A planted bug: the reductions claim that nothing is in transit.
  bool forgets_messages_in_transit = false;
};

/// The ranks' set-up and collectives, whose results cannot depend on timing, run on a thread each. All events, messages
/// and GVT rounds run on one. Throws std::logic_error if GVT passes a live event or stops advancing.
Outcome simulate(const detail::ModelOps& model, const Options& options, const Cluster& cluster);

template <class Model>
Outcome simulate(const Model& model, const Options& options, const Cluster& cluster) {
  return simulate(detail::Shim<Model>::describe(model), options, cluster);
}

}  // namespace warpline::test
