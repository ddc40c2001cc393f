#include <doctest/doctest.h>

#include "tests/support/process.hpp"
#include "tests/support/script.hpp"
#include "tests/support/simulated_job.hpp"

namespace warpline::test {
namespace {

TEST_CASE("under memory pressure a flood is sent back, within a rank and between ranks") {
  // LP 0 runs far ahead and fills LP 1's queue. Then LP 1 needs the room for events of its own.
  const Script model{2, start_all, [](State& state, const Message& message, Ctx& ctx) {
                       if (message.tag == 1) return;
                       if (ctx.self() == 0) ctx.send(1, 0.5, {1});
                       if (ctx.self() == 1 && ++state.value > 20'000 && state.value < 25'000) ctx.send(1, 200, {1});
                       ctx.send(ctx.self(), ctx.self() == 0 ? 1 : 1.0 / 32, {});
                     }};
  Options options = until(12'000);
  options.window = never;
  options.memory = 1 << 20;
  options.balance = false;
  const Outcome expected = run_sequentially(model, options);
  for (const Cluster& cluster : {Cluster{1, 2}, Cluster{2, 1}}) {
    const Outcome outcome = simulate(model, options, cluster);
    CHECK(outcome.difference_from(expected) == "");
    CHECK(outcome.statistics.sendbacks > 100);
    CHECK(outcome.statistics.peak_memory_bytes < options.memory);
  }
}

TEST_CASE("a flood stays near its budget") {
  Options options = until(sanitized ? 2000 : 20'000);
  options.window = never;
  options.memory = 1 << 20;
  const Script model{4, [](State& state, Ctx& ctx) { ctx.self() % 2 == 0 ? start_all(state, ctx) : void(); },
                     [](State& state, const Message& message, Ctx& ctx) {
                       ++state.value;
                       if (message.tag == 1) return;
                       if (ctx.self() == 0) ctx.send(2, 0.5, {1});
                       ctx.send(ctx.self(), ctx.self() == 0 ? 1 : 0.1, {});
                     }};
  const Outcome expected = run_sequentially(model, options);
  options.balance = false;
  for (const Cluster& cluster : {Cluster{1, 2}, Cluster{2, 1}}) {
    const Outcome outcome = simulate(model, options, cluster);
    CHECK(outcome.difference_from(expected) == "");
    CHECK(outcome.statistics.peak_memory_bytes < options.memory + (128 << 10));
  }
}

TEST_CASE("a model that outgrows its budget ends with status 3 and says what it needed") {
  const Script growing{2, start_all, [](State&, const Message&, Ctx& ctx) {
                         for (const LpId to : {0, 1}) ctx.send(to, 1 + ctx.random().uniform(), {});
                       }};
  const Script endless{2, start_all, [](State&, const Message&, Ctx& ctx) {
                         while (ctx.send(0, 1, {})) {
                         }
                       }};
  for (Options options : every_mode()) {
    options.memory = 2 << 20;
    for (const Script* model : {&growing, &endless}) {
      const Outcome outcome = run_natively(*model, options);
      CHECK(outcome.status == 3);
      CHECK(contains(outcome.error, "needed"));
      CHECK(contains(outcome.error, "2.0 MiB"));
      if (model == &growing) CHECK(contains(outcome.error, " pending events"));
    }
    CHECK(contains(run_natively(Script{1 << 30, start_all, {}}, options).error, "the states alone need"));
  }
}

TEST_CASE("retracted timers do not pile up, and nor does output") {
  const Script model{4, start_all,
                     [](State& state, const Message&, Ctx& ctx) {
                       if (state.handle) ctx.retract(state.handle);
                       state.handle = ctx.send((ctx.self() + 2) % 4, 1e9, {});
                       ctx.print("a line of output");
                       ctx.send(ctx.self(), 1, {});
                     },
                     100};
  for (Options options : every_mode(until(sanitized ? 5000 : 50'000))) {
    options.event_window = 500;
    const Outcome outcome = run_natively(model, options);
    CHECK(outcome.status == 0);
    CHECK(outcome.statistics.peak_memory_bytes < 3 << 20);
  }
}

/// Twice the sequential need, and a mebibyte for each thread.
template <class Model>
void check_promise(const Model& model, const Options& base = {}) {
  const Outcome expected = run_sequentially(model, base);
  for (Options options : every_mode(base)) {
    options.memory = 2 * expected.statistics.peak_memory_bytes + (std::uint64_t{options.threads} << 20);
    const Outcome outcome = run_natively(model, options);
    CHECK(outcome.difference_from(expected) == "");
    CHECK(outcome.statistics.peak_memory_bytes < options.memory / 2 * 3);
  }
}

struct Unserialized {
  std::vector<char> cells;
};
struct Serialized : Unserialized {
  template <class Archive>
  void serialize(Archive& archive) {
    archive(cells);
  }
};

template <class Cells, bool saves = false>
struct Regions {
  static constexpr bool incremental = saves;
  using State = Cells;
  static constexpr std::size_t bytes = sanitized ? 1 << 20 : 8 << 20;

  static LpId size() { return 2; }
  static void init(State& state, Ctx& ctx) {
    state.cells.assign(bytes, 1);
    hop(ctx, size());
  }
  static void handle(State& state, const test::Message& /*message*/, Ctx& ctx) {
    ctx.save(state.cells.data(), bytes);
    ctx.count("sum", ++state.cells[ctx.random().below(4)]);
    hop(ctx, size());
  }
  using Message = test::Message;
};

TEST_CASE("states on the heap run in the promised budget, which has no room for a copy of one") {
  check_promise(Regions<Serialized>{}, until(5));
  check_promise(Regions<Unserialized>{}, until(5));
  check_promise(Regions<Serialized, true>{}, until(5));
}

TEST_CASE("a snapshot counts against the budget even if its state has no serialize") {
  const Statistics statistics = simulate(Regions<Unserialized>{}, speculating(until(3)), {1, 2}).statistics;
  CHECK(statistics.peak_memory_bytes > Regions<Unserialized>::bytes);
}

TEST_CASE("timers that are set and retracted within one instant do not pile up") {
  const Script model{8, [](State&, Ctx& ctx) { ctx.send(ctx.self(), 1, {sanitized ? 4000 : 8000}); },
                     [](State& state, const Message& message, Ctx& ctx) {
                       if (message.tag == 0) return;
                       if (state.handle) ctx.retract(state.handle);
                       state.handle = ctx.send((ctx.self() + 3) % 8, 10, {});
                       ctx.send((ctx.self() + 1) % 8, 0, {message.tag - 1});
                     }};
  const Outcome expected = run_sequentially(model);
  Options options = speculating();
  options.memory = 2 * expected.statistics.peak_memory_bytes + (2 << 20);
  CHECK(simulate(model, options, {1, 2}).difference_from(expected) == "");
}

TEST_CASE("an event that can never run takes no memory, and still has its number and its handle") {
  const auto waiting_for = [](Time patience) {
    return Script{1, start_all, [patience](State& state, const Message&, Ctx& ctx) {
                    if (ctx.now() == 7) ctx.retract(state.handle);
                    state.handle = ctx.send(0, patience, {});
                    if (ctx.in_future(state.handle)) ctx.send(0, 1, {});
                  }};
  };
  Options options = layout(Sync::sequential, 1, until(50'000));
  const Outcome kept = run_natively(waiting_for(1e9), options);
  options.memory = 1 << 20;
  CHECK(run_natively(waiting_for(never), options).statistics.digest == kept.statistics.digest);
  CHECK(contains(run_natively(waiting_for(1e9), options).error, "lie past --end"));
}

TEST_CASE("a budget just below the sequential need either does or is refused, without sweeping at each event") {
  const Script model{20'000, start_all, [](State&, const Message&, Ctx& ctx) { ctx.send(ctx.self(), 1, {}); }};
  Options options = layout(Sync::sequential, 1, until(4));
  options.memory = run_natively(model, options).statistics.peak_memory_bytes / 10 * 9;
  const Outcome outcome = run_natively(model, options);
  CHECK(outcome.status == 3);
  CHECK(contains(outcome.error, "for 20000 pending events"));
  CHECK(contains(outcome.error, "for 20000 states"));
}

TEST_CASE("results are small, and count against the budget") {
  constexpr LpId tallies = 5000;
  const Script model{tallies, start_all, [](State&, const Message&, Ctx& ctx) {
                       ctx.tally("wait " + std::to_string(ctx.self()), ctx.random().exponential(1));
                       ctx.send(ctx.self(), 1, {});
                     }};
  const std::uint64_t without = run_sequentially(model, until(1)).statistics.peak_memory_bytes;
  const std::uint64_t with = run_sequentially(model, until(5)).statistics.peak_memory_bytes;
  CHECK(with > without + 150 * tallies);
  CHECK(with < without + 400 * tallies);
}

TEST_CASE("results that all workers hold under the same names are merged when memory is short") {
  const Script model{8, start_all, [](State& state, const Message&, Ctx& ctx) {
                       ctx.histogram(std::to_string(state.value++ % 40), 1, {0, 2, 10'000});
                       ctx.send(ctx.self(), 1, {});
                     }};
  const Outcome expected = run_sequentially(model, until(50));
  Options options = speculating(until(50));
  options.memory = 2 * expected.statistics.peak_memory_bytes + (8 << 20);
  options.balance = false;
  CHECK(simulate(model, options, {1, 8}).difference_from(expected) == "");
}

TEST_CASE("the self-tuned window keeps few large messages in the history") {
  struct Heavy {
    using Message = std::string;
    struct State {};
    static LpId size() { return 2; }
    static void init(State& /*state*/, Context<Message>& ctx) { ctx.send(ctx.self(), 1, Message(1 << 20, 'x')); }
    static void handle(State& /*state*/, const Message& message, Context<Message>& ctx) {
      ctx.send(ctx.self(), 1, message);
    }
  };
  CHECK(simulate(Heavy{}, speculating(until(500)), {1, 2}).statistics.peak_memory_bytes < 100 << 20);
}

TEST_CASE("one event far ahead does not keep the history from being collected") {
  const Script model{
      2, [](State&, Ctx& ctx) { ctx.send(ctx.self(), ctx.self() == 0 ? 1 : 1e9, {ctx.self() == 0 ? 20'000 : 0}); },
      [](State&, const Message& message, Ctx& ctx) {
        if (message.tag > 0) ctx.send(1 - ctx.self(), 1, {message.tag - 1});
      }};
  const Outcome outcome = simulate(model, speculating(), {1, 2});
  CHECK(outcome.statistics.committed_events == 20'002);
  CHECK(outcome.statistics.peak_memory_bytes < 512 << 10);
}

}  // namespace
}  // namespace warpline::test
