// The rollback methods, the checker, and the conservative protocols' message patterns.
#include <doctest/doctest.h>

#include <csignal>
#include <memory>

#include "tests/support/process.hpp"
#include "tests/support/script.hpp"
#include "tests/support/simulated_job.hpp"
#include "tests/support/tangle.hpp"

namespace warpline::test {
namespace {

Statistics tangled(const std::function<void(Options&)>& choose) {
  const Tangle<std::uint64_t> tangle({.tied = 0, .commuting = 0.9});
  Options options = until(100);
  options.window = 4;
  choose(options);
  const Outcome outcome = simulate(describe(tangle), options, {2, 2});
  CHECK(outcome.difference_from(run_sequentially(describe(tangle), options)) == "");
  CHECK(outcome.statistics.rollbacks > 0);
  return outcome.statistics;
}

TEST_CASE("each method does what it is for") {
  const Statistics plain = tangled([](Options& o) { o.state_saving = StateSaving::copy; });
  CHECK(tangled([](Options& o) { o.lazy_sending = true; }).remote_antimessages < plain.remote_antimessages);
  CHECK(tangled([](Options& o) { o.save_interval = 8; }).states_saved < plain.states_saved / 3);
  CHECK(tangled([](Options& o) { o.state_saving = StateSaving::reverse; }).states_saved == 0);
  CHECK(tangled([](Options& o) { o.cancellation = Cancellation::lazy; }).antimessages < plain.antimessages);
  CHECK(tangled([](Options& o) { o.lazy_reevaluation = true; }).spared_events > 0);
  CHECK(tangled([](Options& o) { o.back_forward = true; }).rolled_back_events < plain.rolled_back_events);
  CHECK(tangled([](Options& o) { o.risk_free = true; }).remote_antimessages == 0);
}

TEST_CASE("a combination that cannot work is refused by name") {
  const auto refusal = [](const std::function<void(Options&)>& choose) {
    Options options;
    choose(options);
    const Outcome outcome = run_natively(Script{2, start_all, {}}, options);
    CHECK(outcome.status == 2);
    return outcome.error;
  };
  CHECK(contains(refusal([](Options& o) { o.back_forward = true; }), "--back-forward needs a model that declares"));
  CHECK(contains(refusal([](Options& o) { o.state_saving = StateSaving::reverse; }), "--state-saving reverse"));
  CHECK(
      contains(refusal([](Options& o) { std::tie(o.risk_free, o.cancellation) = std::pair(true, Cancellation::lazy); }),
               "--risk-free and --cancellation lazy"));
  CHECK(contains(refusal([](Options& o) { std::tie(o.risk_free, o.sync) = std::pair(true, Sync::glm); }),
                 "--risk-free needs --sync optimistic"));
}

TEST_CASE("the harness catches a GVT that forgets messages in transit") {
  const Tangle<std::uint64_t> tangle({});
  Options options = speculating(until(20));
  options.balance = false;
  const auto run_seeds = [&](PlantedBug bug) {
    for (std::uint64_t seed = 1; seed <= 20; ++seed) simulate(describe(tangle), options, {4, 1, seed, 3000, bug});
  };
  CHECK_NOTHROW(run_seeds(PlantedBug::none));
  CHECK_THROWS_WITH_AS(run_seeds(PlantedBug::gvt_forgets_messages_in_transit), doctest::Contains("GVT passed"),
                       std::logic_error);
}

struct Planted {
  static constexpr bool incremental = true;
  enum class Bug : std::uint8_t { none, missed_save, wrong_reverse, false_independence, hidden_global };
  struct State {
    std::uint64_t a = 1;
    std::uint64_t b = 1;
  };
  using Message = std::uint64_t;

  Bug bug;

  static LpId size() { return 1; }
  bool independent(Message /*a*/, Message /*b*/) const { return bug == Bug::false_independence; }
  static void init(State& /*state*/, Context<Message>& ctx) {
    for (const Message number : {1, 2}) ctx.send(0, static_cast<Time>(number), number);
  }
  State handle(State& state, Message number, Context<Message>& ctx) const {
    static std::uint64_t calls = 0;
    const State before = state;
    ctx.save(state.a);
    if (bug != Bug::missed_save || number == 1) ctx.save(state.b);
    state = {3 * state.a + number, state.b + (bug == Bug::hidden_global && number == 2 ? ++calls : 1)};
    return before;
  }
  void reverse(State& state, Message number, const State& before) const {
    state = {before.a + (bug == Bug::wrong_reverse ? number - 1 : 0), before.b};
  }
};

TEST_CASE("--check names the LP, the event and the difference for each planted bug") {
  const auto finding = [](Planted::Bug bug, StateSaving saving) {
    Options options;
    options.check = true;
    options.state_saving = saving;
    std::string error = run_natively(Planted{bug}, options).error;
    CHECK((error.empty() || error.starts_with("LP 0 failed at time 2: the event from LP 0 is not safe to roll back")));
    return error;
  };
  using Bug = Planted::Bug;
  for (const StateSaving saving : {StateSaving::copy, StateSaving::incremental, StateSaving::reverse})
    CHECK(finding(Bug::none, saving) == "");
  CHECK(contains(finding(Bug::missed_save, StateSaving::automatic),
                 "differs at byte 8: a change was made without ctx.save"));
  CHECK(contains(finding(Bug::wrong_reverse, StateSaving::reverse), "differs at byte 0: the reverse handler is wrong"));
  CHECK(contains(finding(Bug::false_independence, StateSaving::copy), "declared independent of the event at time 1"));
  CHECK(contains(finding(Bug::hidden_global, StateSaving::copy), "a global or rand()"));
}

struct Growing {
  static constexpr bool incremental = true;
  using State = std::vector<std::uint64_t>;
  struct Message {};

  static LpId size() { return 8; }
  static void init(State& state, Context<Message>& ctx) {
    state = {1};
    ctx.send(ctx.self(), 1, {});
  }
  static void handle(State& state, const Message& message, Context<Message>& ctx) {
    ctx.save(state[0]);
    state[0] = 3 * state[0] + ctx.sender();
    ctx.save(state);
    state.push_back(state[0]);
    ctx.print(std::to_string(state.back()));
    ctx.send(ctx.random().below(size()), ctx.random().exponential(1), message);
  }
};

TEST_CASE("saves of a container's elements and of the whole container undo together") {
  const Outcome outcome = simulate(Growing{}, speculating(until(50)), {1, 4});
  CHECK(outcome.statistics.rollbacks > 0);
  CHECK(outcome.difference_from(run_sequentially(Growing{}, until(50))) == "");
}

TEST_CASE("an irreversible LP runs each event once while the others speculate") {
  std::uint64_t runs = 0;
  const Script model{8, start_all, [&](Script::State&, const Script::Message&, Script::Ctx& ctx) {
                       if (ctx.self() == 0) {
                         ++runs;
                         ctx.count("irreversible");
                       }
                       hop(ctx, 8);
                     }};
  detail::ModelOps ops = detail::Shim<Script>::describe(model);
  ops.irreversible = [](const void*, LpId lp) { return lp == 0; };
  const Statistics statistics = simulate(ops, until(200), {2, 2}).statistics;
  CHECK(statistics.rollbacks > 0);
  CHECK(statistics.results.counters.at("irreversible") == runs);

  ops.state.copy = nullptr;
  const Statistics uncopyable = simulate(ops, until(200), {1, 2}).statistics;
  CHECK(uncopyable.rollbacks == 0);
  CHECK(uncopyable.digest == statistics.digest);
}

TEST_CASE("null messages per round grow as each protocol predicts") {
  for (const unsigned partitions : {2, 4, 16, 64}) {
    const Tangle<std::uint64_t> ring({.lps = LpId{2} * partitions, .lookahead = 1, .retracting = 0, .on_ring = true});
    const auto per_round = [&](Sync sync) {
      const Statistics statistics = simulate(describe(ring), layout(sync, 1, until(40)), {1, partitions}).statistics;
      return static_cast<double>(statistics.null_messages) / static_cast<double>(statistics.sync_rounds);
    };
    CHECK(per_round(Sync::lbts) == doctest::Approx(partitions * (partitions - 1)).epsilon(0.1));
    CHECK(per_round(Sync::glm) == doctest::Approx(2 * (partitions - 1)).epsilon(0.1));
    const double to_neighbours = partitions * std::min(partitions - 1, 2U);
    CHECK(per_round(Sync::cmb) <= to_neighbours);
    CHECK(per_round(Sync::cmb) > 0.6 * to_neighbours);
  }
}

TEST_CASE("the conservative protocols jump idle stretches, and report the least delay") {
  const Script model{
      2, start_all, [](Script::State&, const Script::Message&, Script::Ctx& ctx) { ctx.send(1 - ctx.self(), 1e6, {}); },
      1e-3};
  for (const Sync sync : {Sync::lbts, Sync::glm, Sync::cmb}) {
    const Statistics statistics = simulate(model, layout(sync, 1, until(1e7)), {2, 1}).statistics;
    CHECK(statistics.committed_events == 20);
    CHECK(statistics.null_messages < 5000);
    CHECK(statistics.least_delay == 1e6);
  }
}

TEST_CASE("a link's own lookahead binds its sends") {
  const Script model{3, start_all, [](Script::State&, const Script::Message&, Script::Ctx& ctx) {
                       ctx.send((ctx.self() + 1) % 3, 2, {});
                     }};
  detail::ModelOps ops = detail::Shim<Script>::describe(model);
  ops.topology = Topology::graph(3, {{0, 1, 2}, {1, 2, 3}, {2, 0, 1}}, Topology::Direction::one_way);
  for (const Options& options : every_mode()) {
    CHECK(run_natively(ops, options).error ==
          "LP 1 failed at time 1: it sent to LP 2 with delay 2, below the lookahead 3");
  }
}

TEST_CASE("balancing moves LPs between threads and ranks, and changes nothing") {
  const Script model{64,
                     [](Script::State& state, Script::Ctx& ctx) { ctx.self() < 16 ? start_all(state, ctx) : void(); },
                     [](Script::State& state, const Script::Message&, Script::Ctx& ctx) {
                       if (state.handle.time() > ctx.now()) ctx.retract(state.handle);
                       state.handle = ctx.send(ctx.self(), 1e6, {});
                       ctx.tally("value", static_cast<double>(++state.value));
                       hop(ctx, 16);
                     }};
  Options options = until(sanitized ? 3000 : 10'000);
  options.event_window = 2;
  options.window = never;
  for (const Cluster& cluster : {Cluster{1, 4}, Cluster{2, 2}}) {
    const Outcome outcome = simulate(model, options, cluster);
    CHECK(outcome.statistics.migrations > 0);
    CHECK(outcome.difference_from(run_sequentially(model, options)) == "");
  }
}

struct Relocated {
  static inline int loads = 0;
  struct State {
    std::vector<LpId> senders;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(senders);
      if (Archive::is_loading::value) ++loads;
    }
  };
  using Message = test::Message;

  static LpId size() { return 64; }
  static void init(State& /*state*/, Ctx& ctx) {
    if (ctx.self() < 16) hop(ctx, 16);
  }
  static void handle(State& state, const Message& /*message*/, Ctx& ctx) {
    state.senders.assign(1, ctx.sender() + (state.senders.empty() ? 0 : state.senders.front()));
    hop(ctx, 16);
  }
  static void finish(const State& state, Ctx& ctx) {
    for (const LpId sum : state.senders) ctx.print(std::to_string(sum));
  }
};

TEST_CASE("a state that migrates to another NUMA node is built again there") {
  Options options = speculating(until(1000));
  const Outcome expected = run_sequentially(Relocated{}, options);
  for (const bool has_nodes : {false, true}) {
    const Outcome outcome =
        simulate(Relocated{}, options, {.threads = 2, .step_seconds = 1e-4, .has_numa_nodes = has_nodes});
    CHECK(outcome.difference_from(expected) == "");
    CHECK(outcome.statistics.migrations > 0);
    CHECK(Relocated::loads == (has_nodes ? outcome.statistics.migrations : 0));
  }
}

Parallelism parallelism_of(const std::function<void(Script::Ctx&)>& send) {
  const Script model{16, start_all, [&](Script::State&, const Script::Message&, Script::Ctx& ctx) {
                       pass_time(1e-3);
                       send(ctx);
                     }};
  Options options = until(101);
  options.critical_path = true;
  return simulate(model, options, {}).statistics.parallelism;
}

TEST_CASE("the critical path of independent chains is one chain") {
  const Parallelism found = parallelism_of([](Script::Ctx& ctx) { ctx.send(ctx.self(), 1, {}); });
  CHECK(found.critical_path_events == 100);
  CHECK(found.speedup_limit == doctest::Approx(16).epsilon(0.01));
  for (const unsigned workers : {2, 8, 16, 1024}) {
    CHECK(found.projected_speedup.at(workers) == doctest::Approx(std::min(workers, 16U)).epsilon(0.01));
  }
}

TEST_CASE("chains that meet at one LP leave no parallelism") {
  const Parallelism found = parallelism_of([](Script::Ctx& ctx) { ctx.send(0, 1, {}); });
  CHECK(found.critical_path_events == 1 + 16 * 99);
  CHECK(found.speedup_limit == doctest::Approx(1600.0 / 1585).epsilon(0.002));
}

TEST_CASE("a run leaves the host's signal handlers as it found them") {
  struct sigaction ours {};
  struct sigaction theirs {};
  ours.sa_handler = [](int) {};
  sigaction(SIGFPE, &ours, &theirs);
  run(Script{2, start_all, [](Script::State&, const Script::Message&, Script::Ctx&) {}}, layout(Sync::optimistic, 2));
  struct sigaction found {};
  sigaction(SIGFPE, &theirs, &found);
  CHECK((found.sa_handler == ours.sa_handler));
}

}  // namespace
}  // namespace warpline::test
