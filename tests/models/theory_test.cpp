// The bundled models against closed-form results, and against themselves across layouts.
#include "models/bundled/ising.hpp"
#include "models/bundled/phold.hpp"
#include "models/bundled/predator_prey.hpp"
#include "models/bundled/queues.hpp"
#include "models/bundled/sir.hpp"
#include "tests/support/layouts.hpp"

namespace warpline::test {
namespace {

using namespace models;

template <class Model>
Statistics prepared_run(Model model, Time end, std::uint64_t seed) {
  Options options = layout(seed == 1 ? Sync::optimistic : Sync::sequential, 2, until(end));
  options.seed = seed;
  model.prepare(options);
  return run_natively(model, options).statistics;
}

/// Ten seeds give a 99.9% confidence interval by Student's t. It must hold the theory and be narrow.
void check_theory(double theory, double widest_share, const std::function<double(std::uint64_t seed)>& measure) {
  constexpr int runs = 10;
  double sum = 0;
  double squares = 0;
  for (int seed = 1; seed <= runs; ++seed) {
    const double value = measure(seed);
    sum += value;
    squares += value * value;
  }
  const double half_width = 4.781 * std::sqrt((squares - sum * sum / runs) / (runs - 1) / runs);
  MESSAGE("theory ", theory, ", measured ", sum / runs, " +- ", half_width);
  CHECK(std::abs(sum / runs - theory) <= half_width);
  CHECK(half_width < widest_share * theory);
}

Queues network(const std::string& name) {
  Queues model;
  model.file = WARPLINE_SOURCE_DIR "/examples/networks/" + name;
  return model;
}

/// Cycles per unit of time, by mean value analysis.
double throughput(const std::vector<double>& demands, double delay, int customers) {
  std::vector<double> queue(demands.size());
  double result = 0;
  for (int present = 1; present <= customers; ++present) {
    double cycle = delay;
    for (std::size_t station = 0; station < queue.size(); ++station)
      cycle += queue[station] = demands[station] * (1 + queue[station]);
    result = present / cycle;
    for (double& length : queue) length *= result;
  }
  return result;
}

TEST_CASE("phold commits as many events as the yardstick" * doctest::skip(sanitized)) {
  CHECK(prepared_run(Phold{}, 1000, 1).committed_events == 8'188'210);
}

TEST_CASE("closed networks agree with mean value analysis" * doctest::skip(sanitized)) {
  Queues ring;
  ring.stations = 16;
  check_theory(throughput(std::vector(16, 1.0), 16 * 0.1, 64), 0.01, [&](std::uint64_t seed) {
    return prepared_run(ring, 10'000, seed).results.tallies.at("throughput of a station").mean;
  });
  check_theory(1.9 * throughput({0.1, 0.4 * 0.2, 0.3 * 0.3, 0.2 * 0.4}, 1.9 * 0.01, 12), 0.01, [](std::uint64_t seed) {
    return prepared_run(network("central-server.json"), 5000, seed).results.tallies.at("throughput of a station").sum;
  });
}

TEST_CASE("an open network agrees with Jackson's formulas" * doctest::skip(sanitized)) {
  double customers = 0;
  for (const double load : {0.5, 0.7, 0.6, 0.4}) customers += load / (1 - load);
  check_theory(customers, 0.05, [](std::uint64_t seed) {
    return prepared_run(network("tandem.json"), 60'000, seed).results.tallies.at("customers at a station").sum;
  });
}

TEST_CASE("Ising's magnetisation agrees with Onsager's below the critical temperature" * doctest::skip(sanitized)) {
  Ising model;
  model.side = 64;
  model.tile = 32;
  model.warm_up = 60;
  check_theory(std::pow(1 - std::pow(std::sinh(2 / model.temperature), -4), 0.125), 0.01, [&](std::uint64_t seed) {
    return prepared_run(model, 500, seed).results.tallies.at("magnetisation").mean;
  });
}

TEST_CASE("an epidemic's final size on a random graph agrees with percolation" * doctest::skip(sanitized)) {
  Sir model;
  model.people = 20'000;
  const double reproduction = model.mean_contacts * (1 - std::exp(-model.rate * model.infectious));
  double share = 1;
  for (int step = 0; step < 200; ++step) share = 1 - std::exp(-reproduction * share);
  check_theory(share, 0.01, [&](std::uint64_t seed) {
    return static_cast<double>(prepared_run(model, never, seed).results.counters.at("infected")) / 20'000;
  });
}

TEST_CASE("every model gives one result in every mode and layout, and passes --check") {
  check_layouts(Phold{.lps = 40}, until(40));
  Queues ring;
  ring.stations = 24;
  check_layouts(ring, until(40));
  for (const char* name : {"central-server.json", "tandem.json", "fork-join.json"})
    check_layouts(network(name), until(60));
  Ising ising;
  std::tie(ising.side, ising.tile, ising.temperature, ising.warm_up, ising.print) = std::tuple(16, 4, 3, 1, true);
  check_layouts(ising, until(4));
  PredatorPrey wild;
  std::tie(wild.side, wild.print) = std::pair(4, true);
  CHECK(check_layouts(wild, until(8)).statistics.results.counters.at("kills across a border") > 0);
  Sir sir;
  std::tie(sir.people, sir.print) = std::pair(600, true);
  check_layouts(sir, {});
}

TEST_CASE("back-forward spares the join of the fork-and-join network its rollbacks") {
  Queues model = network("fork-join.json");
  Options options = until(200);
  model.prepare(options);
  options.back_forward = true;
  const Outcome outcome = simulate(model, options, {1, 6});
  CHECK(outcome.statistics.spared_events > 0);
  CHECK(outcome.difference_from(run_sequentially(model, options)) == "");
}

}  // namespace
}  // namespace warpline::test
