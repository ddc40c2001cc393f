#include "warpline/devs.hpp"

#include <fmt/format.h>

#include "engine/core/executor.hpp"
#include "models/bundled/devstone.hpp"
#include "tests/support/layouts.hpp"

namespace warpline::test {
namespace {

constexpr devs::In<std::string> in{0};
constexpr devs::Out<std::string> out{0};

/// Says its word once, and tells of each transition.
struct Speaker {
  Time left = never;
  std::string word;

  Time time_advance() const { return left; }
  void output(devs::Outputs& outputs) const { outputs.put(out, word); }
  void internal(BasicContext& ctx) {
    left = never;
    ctx.print(fmt::format("{} internal at {}", word, ctx.now()));
  }
  void external(Time elapsed, const devs::Bag& bag, BasicContext& ctx) {
    left -= elapsed;
    ctx.print(fmt::format("{} external after {}: {}", word, elapsed, bag.values(in).at(0)));
  }
  void confluent(const devs::Bag& bag, BasicContext& ctx) {
    left = never;
    ctx.print(fmt::format("{} confluent: {} {}", word, bag.values(in).at(0), bag.values(in).at(1)));
  }
  template <class Archive>
  void serialize(Archive& archive) {
    archive(left, word);
  }
};

TEST_CASE(
    "input just before an internal event is external, and input exactly at it confluent, also across partitions") {
  devs::Coupled inner;
  inner.couple(in, inner.add(Speaker{2, "listener"})[in]);
  devs::Coupled top;
  const auto first = top.add(Speaker{2, "first"});
  const auto nested = top.add(inner);
  for (const auto part : {top.add(Speaker{2, "second"}), first, top.add(Speaker{1.999, "early"})})
    top.couple(part[out], nested[in]);
  for (const std::size_t partition : {1, 2, 4}) {
    for (const Sync sync : {Sync::sequential, Sync::optimistic, Sync::lbts, Sync::cmb}) {
      const std::string output = simulate(devs::Model(top, partition), layout(sync, 1), {2, 2}).output;
      CHECK(contains(output, "listener external after 1.999: early\n"));
      CHECK(contains(output, "listener confluent: first second\n"));
      CHECK(std::count(output.begin(), output.end(), '\n') == 5);
    }
  }
}

/// Any input reschedules it, so that internal events are often withdrawn.
struct Restless {
  Random random;
  Time wait = 1;
  std::uint64_t heard = 0;

  Time time_advance() const { return wait; }
  void output(devs::Outputs& outputs) const { outputs.put(out, std::to_string(heard)); }
  void internal(BasicContext& /*ctx*/) { wait = static_cast<Time>(random.below(6)) / 2; }
  void external(Time elapsed, const devs::Bag& bag, BasicContext& /*ctx*/) {
    for (const std::string& word : bag.values(in))
      heard = 31 * heard + std::stoull(word) + static_cast<std::uint64_t>(2 * elapsed) + 1;
    wait = static_cast<Time>(1 + heard % 5) / 2;
  }
  void finish(BasicContext& ctx) const { ctx.print(std::to_string(heard)); }
};

TEST_CASE("partitions of any size give one result, with rollbacks") {
  devs::Coupled ring;
  for (std::uint64_t seed = 0; seed < 24; ++seed) ring.add(Restless{Random(seed)});
  for (std::uint32_t index = 0; index < 24; ++index)
    ring.couple(devs::Coupled::Part{index}[out], devs::Coupled::Part{(index + 7) % 24}[in]);
  const std::string whole = run_sequentially(devs::Model(ring, 24), until(30)).output;
  for (const std::size_t partition : {1, 5})
    CHECK(check_layouts(devs::Model(ring, partition), until(30)).output == whole);
}

/// Answers at once for as long as it has breath, so that an instant has many rounds.
struct Arguer {
  int breath = 0;
  Time wait = never;
  double talkative = 0;
  Time fails_at = never;
  std::uint64_t heard = 1;

  Time time_advance() const { return wait; }
  void output(devs::Outputs& outputs) const { outputs.put(out, std::to_string(heard % 1000)); }
  void internal(BasicContext& ctx) {
    heard += ctx.random().below(7);
    wait = breath > 0 ? never : 1;
    if (breath <= 0) breath = 12;
  }
  void external(Time /*elapsed*/, const devs::Bag& bag, BasicContext& ctx) {
    for (const std::string& word : bag.values(in)) heard = 31 * heard + std::stoull(word);
    if (ctx.now() >= fails_at && breath == 5) throw std::runtime_error("out of words");
    if (ctx.random().bernoulli(talkative)) ctx.print(std::to_string(heard));
    ctx.count("words");
    wait = --breath > 0 ? 0 : 1;
  }
  void finish(BasicContext& ctx) const { ctx.print(std::to_string(heard)); }
};

/// Six pairs. If they are linked, each but the first also hears the one before.
devs::Coupled arguments(const Arguer& opener, bool are_linked) {
  devs::Coupled top;
  for (std::uint32_t pair = 0; pair < 6; ++pair) {
    const auto first = top.add(opener);
    const auto second = top.add(Arguer{opener.breath, never, opener.talkative});
    top.couple(first[out], second[in]);
    top.couple(second[out], first[in]);
    if (are_linked && pair != 0) top.couple(devs::Coupled::Part{first.index - 1}[out], first[in]);
  }
  return top;
}

/// As in a program that never calls stop.
struct CannotStop {
  bool could = std::exchange(detail::Executor::program_can_stop, false);
  ~CannotStop() { detail::Executor::program_can_stop = could; }
};

TEST_CASE("an atomic model is saved once in an instant") {
  for (const std::size_t partition : {2, 1}) {
    const devs::Model model(arguments({200, 1}, false), partition);
    const Statistics statistics = simulate(model, speculating(until(1.5)), {1, 2}).statistics;
    CHECK(statistics.results.counters.at("words") > 6 * 390);
    CHECK(statistics.states_saved >= 12);
    CHECK(statistics.states_saved <= 12 + 2 * statistics.rollbacks);
  }
}

TEST_CASE("a rollback into the middle of an instant repeats the transitions that stand") {
  const devs::Model model(arguments({12, 1, 0.1}, true), 2);
  check_layouts(model, until(12));
  CHECK(simulate(model, speculating(until(12)), {3, 2}).statistics.coasted_events > 0);
}

TEST_CASE("inner rounds need no events of the kernel, and change neither the output nor the digest") {
  for (const bool are_linked : {false, true}) {
    for (const Arguer& opener : {Arguer{12, 1}, Arguer{12, 1, 0.2}, Arguer{12, 1, 0.2, 4}}) {
      const devs::Model model(arguments(opener, are_linked), 2);
      const Outcome expected = run_sequentially(model, until(8));
      REQUIRE(expected.statistics.inner_events == 0);
      const CannotStop cannot_stop;
      for (const Outcome& outcome : {run_sequentially(model, until(8)), simulate(model, until(8), {1, 3}),
                                     simulate(model, speculating(until(8)), {2, 2})}) {
        CHECK(outcome.output == expected.output);
        CHECK(outcome.error == expected.error);
        if (expected.status != 0) continue;
        CHECK(outcome.difference_from(expected) == "");
        CHECK(outcome.statistics.inner_events > expected.statistics.committed_events / (are_linked ? 20 : 2));
      }
    }
  }
}

struct Ticker {
  bool stops = false;
  static Time time_advance() { return 1; }
  static void output(devs::Outputs& /*outputs*/) {}
  void internal(BasicContext& ctx) const {
    ctx.count("ticks");
    if (stops && ctx.now() == 3) ctx.stop();
  }
  static void external(Time /*elapsed*/, const devs::Bag& /*bag*/, BasicContext& /*ctx*/) {}
};

TEST_CASE("a stop lets every transition of its step happen, whatever the partitions") {
  devs::Coupled top;
  for (int index = 0; index < 6; ++index) top.add(Ticker{index == 1});
  for (const std::size_t partition : {1, 2, 6}) {
    for (const Sync sync : {Sync::sequential, Sync::optimistic, Sync::lbts}) {
      const Statistics statistics = run(devs::Model(top, partition), layout(sync, 3)).statistics;
      CHECK(statistics.results.counters.at("ticks") == 18);
      CHECK(statistics.stop_reason == StopReason::model_stop);
    }
  }
}

TEST_CASE("DEVStone's transitions match its formulas") {
  for (const std::string shape : {"li", "hi", "ho"}) {
    models::DevStone model;
    std::tie(model.shape, model.width, model.depth, model.inputs, model.partition) = std::tuple(shape, 7, 6, 3, 4);
    Options options = layout(Sync::optimistic, 2);
    model.prepare(options);
    // In LI nothing can arrive late.
    const Results results =
        (shape == "li" ? run_natively(model, options) : check_layouts(model, options)).statistics.results;
    const std::int64_t transitions = (shape == "li" ? 6 : 6 * 7 / 2) * 5 + 1;
    CHECK(results.counters.at("atomic models") == 6 * 5 + 1);
    CHECK(results.counters.at("internal transitions") == 3 * transitions);
    CHECK(results.counters.at("external transitions") == 3 * transitions);
  }
}

}  // namespace
}  // namespace warpline::test
