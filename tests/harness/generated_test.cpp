// Generated models, methods and clusters against the sequential kernel. WARPLINE_SEEDS sets the number of cases.
#include <doctest/doctest.h>
#include <rapidcheck.h>

#include <cstdlib>

#include "tests/support/depot.hpp"
#include "tests/support/process.hpp"
#include "tests/support/simulated_job.hpp"
#include "tests/support/tangle.hpp"

namespace warpline::test {
namespace {

/// The first choice is the one that a failure shrinks toward.
template <class T>
T pick(const char* name, std::vector<T> choices) {
  const std::size_t index = *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, choices.size())).as(name);
  return choices[index];
}

bool sometimes(const char* name) { return pick<bool>(name, {false, false, true}); }

std::uint64_t pick_seed() { return *rc::gen::resize(100, rc::gen::inRange<std::uint64_t>(1, 1'000'000)).as("seed"); }

TangleShape pick_shape() {
  TangleShape shape;
  shape.lps = pick<LpId>("lps", {2, 1, 5, 16, 40, 130});
  shape.events_per_lp = pick<unsigned>("events per LP", {1, 2, 6});
  shape.lookahead = pick<Time>("lookahead", {0, 0.25, 1});
  shape.tied = pick<double>("tied", {0, 0.3, 1});
  shape.retracting = pick<double>("retracting", {0, 0.1, 0.9});
  shape.commuting = pick<double>("commuting", {0, 0.3, 0.9});
  shape.failing = pick<double>("failing", {0, 0, 0.003});
  shape.on_ring = sometimes("on a ring");
  return shape;
}

void pick_methods(Options& options) {
  options.speculate = Speculate::always;
  options.window = pick<std::optional<Time>>("window", {std::nullopt, never, 0.5, 0});
  options.event_window = pick<std::uint64_t>("event window", {0, 0, 3, 100});
  options.state_saving = pick<StateSaving>(
      "saving", {StateSaving::copy, StateSaving::periodic, StateSaving::incremental, StateSaving::reverse});
  if (options.state_saving == StateSaving::periodic) options.save_interval = pick<unsigned>("interval", {0, 2, 7});
  if (options.state_saving <= StateSaving::periodic) {
    options.lazy_reevaluation = sometimes("lazy re-evaluation");
    options.back_forward = sometimes("back-forward");
  }
  options.lazy_sending = pick<bool>("lazy sending", {false, true});
  options.risk_free = pick<bool>("risk-free", {false, false, false, false, true});
  if (options.risk_free) return;
  if (sometimes("lazy cancellation")) options.cancellation = Cancellation::lazy;
  options.queue_bound = pick<std::uint64_t>("queue bound", {0, 0, 4});
}

struct Seen {
  Statistics sums;
  unsigned failures = 0;
  unsigned stops = 0;

  unsigned cases = 0;

  /// Whether even the rare things should have come up.
  bool is_ample() const { return cases >= 200; }
  void add(const Outcome& outcome) {
    ++cases;
    for (const auto member : {&Statistics::rollbacks, &Statistics::sendbacks, &Statistics::coasted_events,
                              &Statistics::reused_messages, &Statistics::spared_events, &Statistics::contained_faults,
                              &Statistics::null_messages, &Statistics::safe_events, &Statistics::speculative_events,
                              &Statistics::fallback_events, &Statistics::restore_points, &Statistics::replayed_events,
                              &Statistics::wrong_guesses, &Statistics::migrations}) {
      sums.*member += outcome.statistics.*member;
    }
    failures += outcome.status == 1 ? 1 : 0;
    stops += outcome.statistics.stop_reason == StopReason::model_stop ? 1 : 0;
  }
};

Outcome compare(const TangleShape& shape, Options options, Cluster cluster) {
  cluster.step_seconds = pick<double>("step seconds", {2e-6, 2e-5, 5e-4});
  cluster.seed = options.seed = pick_seed();
  options.placement = pick<Placement>("placement", {Placement::block, Placement::round_robin});
  options.balance = sometimes("balance");
  options.log_level = LogLevel::off;
  if (cluster.ranks > 1) {
    options.gvt = pick<GvtAlgorithm>("GVT", {GvtAlgorithm::two_colour, GvtAlgorithm::channel_counting});
    options.chunk_limit = pick<std::uint64_t>("chunk limit", {1 << 20, 100});
  }
  // With no room to run ahead, each event waits for a GVT round, and long delays make those slow to simulate.
  const bool crawls = options.window == 0 || shape.irreversible_every != 0 || options.risk_free ||
                      options.queue_bound != 0 || (options.sync != Sync::optimistic && shape.lookahead == 0);
  const double events = (crawls ? 400.0 : 1500.0) / (cluster.longest_delay > 100 ? 3 : 1);
  options.end = std::clamp(events / static_cast<double>(shape.lps * shape.events_per_lp), 1.5, 100.0);
  const Tangle<std::uint64_t> plain(shape);
  const Tangle<std::string> on_heap(shape);
  detail::ModelOps model = sometimes("on the heap") ? describe(on_heap) : describe(plain);
  // Left to itself, the engine copies the states of a model that has no cheaper way.
  if (options.state_saving == StateSaving::automatic && !sometimes("incremental"))
    model.incremental = model.reversible = false;
  const Outcome expected = run_sequentially(model, options);
  // Half of the room that is enough brings sendbacks, and may be too little.
  const auto room = pick<std::uint64_t>("room", {0, 0, 0, 2, 1});
  options.memory = room * (expected.statistics.peak_memory_bytes + std::uint64_t{cluster.threads} * (24 << 10));
  Outcome outcome = simulate(model, options, cluster);
  RC_PRE(room != 1 || outcome.status != 3);
  RC_ASSERT(outcome.difference_from(expected) == "");
  RC_ASSERT(outcome.statistics.executed_events ==
            outcome.statistics.committed_events + outcome.statistics.rolled_back_events);
  return outcome;
}

Cluster pick_cluster() {
  return {.ranks = pick<unsigned>("ranks", {2, 3, 4, 2, 3, 16}),
          .threads = pick<unsigned>("threads", {1, 2, 4}),
          .longest_delay = pick<unsigned>("longest delay", {5, 100, 1000})};
}

void choose_at_random(detail::Strategy& strategy, Random& random) {
  strategy.speculates = random.bernoulli(0.5);
  strategy.groups_by_lp = !strategy.speculates && strategy.lookahead > 0 && random.bernoulli(0.7);
  strategy.dearest_save = random.bernoulli(0.5) ? never : random.exponential(1e-7);
}

/// Seeded, unless RC_PARAMS says otherwise.
template <class Property>
bool holds(Property property) {
  const char* seeds = std::getenv("WARPLINE_SEEDS");
  const std::string parameters = std::string("seed=1 max_success=") + (seeds != nullptr ? seeds : "200");
  setenv("RC_PARAMS", parameters.c_str(), 0);
  return rc::check(property);
}

TEST_CASE("Time Warp on 1 to 64 workers gives the sequential result with any methods") {
  Seen seen;
  REQUIRE(holds([&] {
    Options options;
    pick_methods(options);
    TangleShape shape = pick_shape();
    shape.irreversible_every = pick<unsigned>("irreversible", {0, 0, 0, 4});
    seen.add(compare(shape, options, {1, pick<unsigned>("threads", {2, 1, 3, 4, 7, 16, 64})}));
  }));
  CHECK(seen.sums.rollbacks > 0);
  if (!seen.is_ample()) return;
  CHECK(seen.sums.sendbacks > 0);
  CHECK(seen.sums.coasted_events > 0);
  CHECK(seen.sums.reused_messages > 0);
  CHECK(seen.sums.spared_events > 0);
  CHECK(seen.sums.contained_faults > 0);
  CHECK(seen.failures > 0);
  CHECK(seen.stops > 0);
}

TEST_CASE("Time Warp on up to 16 ranks of 4 workers gives the sequential result with any methods and delays") {
  Seen seen;
  REQUIRE(holds([&] {
    Options options;
    pick_methods(options);
    TangleShape shape = pick_shape();
    shape.irreversible_every = pick<unsigned>("irreversible", {0, 0, 0, 0, 0, 7});
    seen.add(compare(shape, options, pick_cluster()));
  }));
  CHECK(seen.sums.rollbacks > 0);
  if (seen.is_ample()) CHECK(seen.sums.sendbacks > 0);
}

TEST_CASE("Time Warp with no window finishes on 16 ranks with long delays") {
  Seen seen;
  REQUIRE(holds([&] {
    Options options;
    pick_methods(options);
    options.window = never;
    options.event_window = 0;
    seen.add(compare(pick_shape(), options,
                     {.ranks = 16, .threads = pick<unsigned>("threads", {1, 2}), .longest_delay = 1000}));
  }));
  CHECK(seen.sums.rollbacks > 0);
}

TEST_CASE(
    "the default mode on up to 16 ranks of 4 workers gives the sequential result, whatever it chooses and guesses") {
  Seen seen;
  REQUIRE(holds([&] {
    TangleShape shape = pick_shape();
    shape.declares_lookahead = !sometimes("undeclared");
    shape.cutting_corners = pick<double>("cutting corners", {0, 0.001, 0.02});
    Cluster cluster = sometimes("one rank") ? Cluster{1, pick<unsigned>("threads", {2, 3, 4, 16})} : pick_cluster();
    if (sometimes("shared cores")) cluster.cores = cluster.threads - 0.5;
    if (!sometimes("its own strategies")) cluster.adjust = choose_at_random;
    const Outcome outcome = compare(shape, {}, cluster);
    const Statistics& counts = outcome.statistics;
    RC_ASSERT(counts.safe_events + counts.speculative_events + counts.fallback_events == counts.executed_events);
    seen.add(outcome);
  }));
  CHECK(seen.sums.safe_events > 0);
  CHECK(seen.sums.rollbacks > 0);
  if (!seen.is_ample()) return;
  CHECK(seen.sums.fallback_events > 0);
  CHECK(seen.sums.restore_points > 0);
  CHECK(seen.sums.replayed_events > 0);
  CHECK(seen.sums.wrong_guesses > 0);
  CHECK(seen.failures > 0);
  CHECK(seen.stops > 0);
}

// A contained fault leaks the state that it tore, so under the sanitizers no pop is blind.
TEST_CASE("containers with ties, slow handlers and empty pops give the sequential result") {
  Seen seen;
  REQUIRE(holds([&] {
    const Depot model{pick<LpId>("lps", {4, 16, 60}), !sanitized, pick<double>("slow", {0, 0.002})};
    Options options = until(400.0 / static_cast<double>(model.lps));
    if (sometimes("pure Time Warp"))
      options.state_saving = pick<StateSaving>("saving", {StateSaving::copy, StateSaving::periodic});
    Cluster cluster{pick<unsigned>("ranks", {1, 2, 3}), pick<unsigned>("threads", {2, 1, 4})};
    cluster.step_seconds = pick<double>("step seconds", {2e-5, 5e-4});
    cluster.seed = options.seed = pick_seed();
    const Outcome outcome = simulate(model, options, cluster);
    RC_ASSERT(outcome.difference_from(run_sequentially(model, options)) == "");
    seen.add(outcome);
  }));
  CHECK(seen.sums.migrations > 0);
  if (!sanitized) CHECK(seen.sums.contained_faults > 0);
}

TEST_CASE("the conservative protocols give the sequential result with no rollback and no deadlock") {
  Seen seen;
  REQUIRE(holds([&] {
    Options options;
    options.sync = pick<Sync>("sync", {Sync::lbts, Sync::glm, Sync::cmb});
    const Outcome outcome = compare(pick_shape(), options, sometimes("one rank") ? Cluster{1, 5} : pick_cluster());
    RC_ASSERT(outcome.statistics.rollbacks + outcome.statistics.rolled_back_events + outcome.statistics.states_saved ==
              0U);
    seen.add(outcome);
  }));
  CHECK(seen.sums.null_messages > 0);
  if (seen.is_ample()) CHECK(seen.stops > 0);
}

}  // namespace
}  // namespace warpline::test
