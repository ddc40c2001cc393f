// Kinds of LP, and the C API.
#include <memory>

#include "tests/support/layouts.hpp"
#include "warpline/kinds.hpp"
#include "warpline/warpline.h"

namespace warpline::test {
namespace {

struct Tick {};

struct Diary {
  struct State {
    std::unique_ptr<std::string> text = std::make_unique<std::string>();
  };
  static LpId size() { return 1; }
  static void init(State& /*state*/, auto& /*ctx*/) {}
  static void handle(State& state, const std::string& note, auto& /*ctx*/) { *state.text += note; }
  static void finish(const State& state, auto& ctx) { ctx.print(*state.text); }
};

struct Walker {
  struct State {
    int steps = 0;
  };
  static LpId size() { return 9; }
  static void init(State& /*state*/, auto& ctx) { ctx.send(Address<Walker>{ctx.index()}, 1, Tick{}); }
  static void handle(State& state, const Tick& tick, auto& ctx) {
    if (++state.steps % 5 == 0) ctx.send(Address<Diary>{}, 1, std::to_string(ctx.index()));
    ctx.send(Address<Walker>{ctx.random().below(size())}, ctx.random().exponential(1), tick);
  }
};

TEST_CASE("kinds mix in one model, one of them with a state that cannot be copied") {
  using Mixed = Kinds<Messages<Tick, std::string>, Diary, Walker>;
  const Mixed model;
  CHECK(model.irreversible(0));
  CHECK(!model.irreversible(model.id(Address<Walker>{0})));
  const Outcome expected = check_layouts(model, until(60));
  Options options = until(60);
  options.on_output = [](std::string_view) {};
  CHECK(*Mixed::state_of<Diary>(run(model, options).states[0]).text + "\n" == expected.output);
}

TEST_CASE("a C model gives the sequential result, with either kind of saving") {
  const std::array<std::uint64_t, 3> ends{1, 2, 3};
  const std::array<std::uint64_t, 3> edges{1, 2, 0};
  wl_topology* ring = wl_graph_create(3, ends.data(), edges.data());
  wl_model model{3, sizeof(double), 0, 0, ring, nullptr, ring, nullptr, nullptr, nullptr};
  model.init = [](void*, wl_context* ctx) { wl_send(ctx, wl_self(ctx), 1, "", 0, 0); };
  model.handle = [](void* state, const void*, std::size_t size, wl_context* ctx) {
    wl_save(ctx, state, sizeof(double));
    *static_cast<double*>(state) = *static_cast<double*>(state) / 2 + wl_now(ctx) + static_cast<double>(size);
    std::uint64_t next = 0;
    wl_neighbours(static_cast<const wl_topology*>(wl_data(ctx)), wl_self(ctx), 1, &next);
    const std::string payload(static_cast<std::size_t>(100 * wl_uniform(ctx)), 'x');
    wl_send(ctx, next, wl_exponential(ctx, 1), payload.data(), payload.size(), 0);
    wl_cancel(ctx, wl_send(ctx, next, 1, "", 0, 0));
    if (wl_now(ctx) > 500) wl_fail(ctx, "too late");
  };
  std::vector<std::pair<std::string, double>> results;
  for (const char* threads : {"1", "3", "2"}) {
    model.incremental = results.size() == 2 ? 1 : 0;
    wl_simulation* simulation = wl_create(&model);
    CHECK(wl_attr_set(simulation, "window", "wide") == 2);
    CHECK(wl_attr_set(simulation, "threads", threads) == 0);
    CHECK(wl_run(simulation) == 1);
    CHECK(contains(wl_last_error(), "too late"));
    CHECK(wl_attr_set(simulation, "end", "300") == 0);
    REQUIRE(wl_run(simulation) == 0);
    results.emplace_back(wl_attr_get(simulation, "digest"), *static_cast<const double*>(wl_final_state(simulation, 1)));
    CHECK(results.back() == results.front());
    wl_destroy(simulation);
  }
  wl_topology_free(ring);
}

}  // namespace
}  // namespace warpline::test
