// Warm-up, streams, replications and events from outside, through the library.
#include <doctest/doctest.h>

#include <cmath>

#include "models/bundled/queues.hpp"
#include "perf/single_server.hpp"
#include "tests/support/layouts.hpp"
#include "tests/support/script.hpp"
#include "warpline/devs.hpp"

namespace warpline::test {
namespace {

Options warmed_up(Time warm_up, Time end) {
  Options options = until(end);
  options.warm_up = warm_up;
  options.on_output = [](std::string_view) {};
  return options;
}

TEST_CASE("a warm-up leaves earlier samples out, and a level keeps its value") {
  const Script model{2, start_all, [](State&, const Message&, Ctx& ctx) {
                       ctx.count("ticks");
                       ctx.tally("time", ctx.now());
                       ctx.histogram("times", ctx.now(), {0, 10, 2});
                       ctx.change_level("sum", 1);
                       ctx.send(ctx.self(), 1, {});
                     }};
  for (const Options& options : every_mode(warmed_up(6, 10))) {
    const Results results = run(model, options).statistics.results;
    CHECK(results.counters.at("ticks") == 8);
    CHECK(results.tallies.at("time").min == 6);
    CHECK(results.histograms.at("times").counts == std::vector<std::uint64_t>{0, 8});
    CHECK(results.levels.at("sum") == Level{15, 18});
  }
}

TEST_CASE("the queueing networks' own sums are those of the time after the warm-up") {
  for (const char* file : {"tandem", "fork-join"}) {
    models::Queues model;
    model.file = std::string(WARPLINE_SOURCE_DIR "/examples/networks/") + file + ".json";
    const auto area = [&](Options options, const char* name) {
      model.prepare(options);
      return run(model, options).statistics.results.tallies.at(name).sum * (options.end - options.warm_up);
    };
    for (const char* name : {"customers at a station", "throughput of a station"}) {
      CHECK(area(warmed_up(40, 100), name) ==
            doctest::Approx(area(warmed_up(0, 100), name) - area(warmed_up(0, 40), name)));
    }
  }
}

TEST_CASE("an estimate is the mean of the single runs, with Student's interval, on any number of threads") {
  Options options = warmed_up(10, 100);
  std::vector<double> waits;
  for (options.seed = 7; options.seed < 11; ++options.seed)
    waits.push_back(run(SingleServer{}, options).statistics.results.tallies.at("wait").mean);
  const double mean = (waits[0] + waits[1] + waits[2] + waits[3]) / 4;
  double squares = 0;
  for (const double wait : waits) squares += (wait - mean) * (wait - mean);
  options.seed = 7;
  for (const unsigned threads : {1, 3, 9}) {
    options.threads = threads;
    const Estimate estimate = run_experiment(SingleServer{}, {4}, options).scenarios.at(0).estimates.at("wait");
    CHECK(estimate.mean == doctest::Approx(mean));
    CHECK(estimate.half_width == doctest::Approx(3.182446 * std::sqrt(squares / 3 / 4)));
  }
}

TEST_CASE("the interval of M/M/1 covers its mean wait, and streams for each purpose narrow a difference") {
  const Experiment experiment{30, {{"service", {"0.5", "0.48"}}}};
  const auto scenarios = [&](bool has_streams) {
    return run_experiment(SingleServer{.has_streams = has_streams}, experiment, warmed_up(100, 1100)).scenarios;
  };
  const std::vector<Scenario> common = scenarios(true);
  const Estimate wait = common[0].estimates.at("wait");
  CHECK(std::abs(wait.mean - 0.5) < wait.half_width);
  CHECK(common[1].differences.at("wait").mean == doctest::Approx(common[1].estimates.at("wait").mean - wait.mean));
  CHECK(3 * common[1].differences.at("wait").half_width < scenarios(false)[1].differences.at("wait").half_width);
}

TEST_CASE("a precision is reached with the fewest replications, on any number of threads") {
  const auto scenario_of = [](const Experiment& experiment, unsigned threads) {
    return run_experiment(SingleServer{0.5}, experiment, layout(Sync::optimistic, threads, until(200)))
        .scenarios.front();
  };
  const auto relative = [](const Scenario& of) {
    return of.estimates.at("wait").half_width / of.estimates.at("wait").mean;
  };
  const Scenario precise = scenario_of({.precision = {{"wait", 0.1}}}, 1);
  CHECK(scenario_of({.precision = {{"wait", 0.1}}}, 5).replications == precise.replications);
  CHECK(relative(precise) <= 0.1);
  CHECK(relative(scenario_of({precise.replications - 1}, 2)) > 0.1);
  CHECK(contains(refusal([&] { scenario_of({.precision = {{"wiat", 0.1}}}, 2); }), "they have \"wait\""));
}

TEST_CASE("a counter that a run never counts is 0 there, and a tally has no mean") {
  const Script model{1,
                     [](State&, Ctx& ctx) {
                       if (ctx.random().bernoulli(0.7)) return;
                       ctx.count("rare");
                       ctx.tally("rare", 5);
                     },
                     {}};
  const Scenario scenario = run_experiment(model, {40}).scenarios.front();
  CHECK(scenario.estimates.at("rare").runs == 40);
  CHECK(scenario.estimates.at("rare").mean * 40 == doctest::Approx(scenario.estimates.at("rare (tally)").runs));
  CHECK(scenario.estimates.at("rare (tally)").mean == 5);
}

TEST_CASE("runs that each need most of the budget take turns") {
  const Script model{20'000, start_all, [](State&, const Message&, Ctx&) {}};
  Options options = layout(Sync::sequential, 4);
  options.memory = run(model, options).statistics.peak_memory_bytes * 2;
  options.log_level = LogLevel::off;
  CHECK(run_experiment(model, {4}, options).statistics.committed_events == 80'000);
}

struct Drawer {
  Random gaps;
  Time gap = 0;

  void init(BasicContext& ctx) { gaps = ctx.stream("gaps"); }
  Time time_advance() const { return gap; }
  static void output(devs::Outputs& /*outputs*/) {}
  void internal(BasicContext& /*ctx*/) { gap = gaps.exponential(1); }
  static void external(Time /*elapsed*/, const devs::Bag& /*bag*/, BasicContext& /*ctx*/) {}
  void finish(BasicContext& ctx) const { ctx.print(std::to_string(gap)); }
};

TEST_CASE("a DEVS atomic model has streams of its own, which follow the seed and not the partitions") {
  devs::Coupled top;
  for (int count = 0; count < 4; ++count) top.add(Drawer{});
  Options options = until(5);
  const std::string output = run_sequentially(devs::Model(top, 4), options).output;
  CHECK(output.substr(0, 8) != output.substr(9, 8));
  CHECK(run_sequentially(devs::Model(top, 1), options).output == output);
  options.seed = 2;
  CHECK(run_sequentially(devs::Model(top, 4), options).output != output);
}

TEST_CASE("a caller can send events between steps, and ask for the next") {
  const Script model{4, [](State&, Ctx& ctx) { ctx.retract(ctx.send(ctx.self(), 1, {})); },
                     [](State&, const Message& message, Ctx& ctx) {
                       ctx.print(std::to_string(ctx.self()) + ":" + std::to_string(message.tag));
                       if (message.tag > 9) ctx.send((ctx.self() + 1) % 4, 2, {message.tag / 10});
                       if (message.tag == 99) ctx.stop();
                     },
                     2};
  std::set<std::string> digests;
  for (Options options : every_mode()) {
    std::string output;
    options.on_output = [&](std::string_view text) { output += text; };
    Simulation simulation(model, options);
    CHECK(simulation.next_event_time() == never);
    simulation.send_at(3, 5, {20});
    simulation.send_at(3, 5, {1});
    CHECK(simulation.next_event_time() == 5);
    simulation.run_until(6);
    CHECK(simulation.next_event_time() == 7);
    CHECK(contains(refusal([&] { simulation.send_at(0, 5.5, {}); }), "has reached time 6"));
    CHECK(contains(refusal([&] { simulation.send_at(4, 6, {}); }), "no LP 4"));
    simulation.send_at(2, 6, {3});
    simulation.run_until(never);
    simulation.send_at(1, 8, {99});
    simulation.finish();
    CHECK(output == "3:20\n3:1\n2:3\n0:2\n1:99\n");
    digests.insert(simulation.statistics().digest);
  }
  CHECK(digests.size() == 1);
}

}  // namespace
}  // namespace warpline::test
