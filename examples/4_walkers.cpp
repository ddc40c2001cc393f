// Walkers wear paths into a torus: a topology, lookahead, incremental saving, and a main of one's own.
#include <cstdio>
#include <numeric>
#include <vector>
#include <warpline/warpline.hpp>

struct Walkers {
  static constexpr bool incremental = true;

  struct State {
    std::vector<int> wear = std::vector<int>(10'000);  // too large to copy for each step
  };
  struct Message {};
  using Context = warpline::Context<Message>;

  warpline::Topology fields = warpline::Topology::cartesian({{4, true}, {4, true}});

  warpline::LpId size() const { return fields.size(); }
  const warpline::Topology& topology() const { return fields; }
  warpline::Time lookahead() const { return 1; }

  void init(State&, Context& ctx) const { ctx.send(ctx.self(), 0, {}); }

  void handle(State& state, const Message&, Context& ctx) const {
    int& spot = state.wear[ctx.random().below(state.wear.size())];
    ctx.save(spot);
    ++spot;
    ctx.send(fields.neighbour(ctx.self(), ctx.random().below(4)), 1, {});
  }
};

int main() {
  const Walkers model;
  warpline::Options options;
  options.end = 300;
  warpline::Simulation simulation(model, options);
  for (const int time : {100, 200, 300}) {
    simulation.run_until(time);
    const std::vector<int>& wear = simulation.state(0).wear;
    std::printf("by time %d field 0 had %d of %d steps\n", time, std::accumulate(wear.begin(), wear.end(), 0),
                static_cast<int>(simulation.statistics().committed_events));
  }
  simulation.finish();
}
