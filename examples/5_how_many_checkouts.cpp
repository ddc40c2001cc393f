// One queue for several checkouts: a warm-up, streams for common random numbers, and an experiment.
#include <cstdio>
#include <deque>
#include <warpline/warpline.hpp>

struct Store {
  struct State {
    std::deque<warpline::Time> waiting;
    unsigned busy = 0;
    warpline::Random arrivals;
    warpline::Random baskets;
  };
  enum class Message { arrive, leave };
  using Context = warpline::Context<Message>;

  unsigned checkouts = 5;

  void flags(warpline::Flags& flags) { flags.add("--checkouts", checkouts, "How many are open"); }

  warpline::LpId size() const { return 1; }

  void init(State& state, Context& ctx) const {
    state.arrivals = ctx.stream("arrivals");
    state.baskets = ctx.stream("baskets");
    ctx.send(0, 0, Message::arrive);
  }

  void handle(State& state, Message message, Context& ctx) const {
    if (message == Message::arrive) {
      state.waiting.push_back(ctx.now());
      ctx.send(0, state.arrivals.exponential(1), Message::arrive);
    } else {
      --state.busy;
    }
    if (state.waiting.empty() || state.busy == checkouts) return;
    ctx.tally("wait", ctx.now() - state.waiting.front());
    state.waiting.pop_front();
    ++state.busy;
    ctx.send(0, state.baskets.exponential(4), Message::leave);
  }
};

int main() {
  warpline::Options options;
  options.end = 5000;
  options.warm_up = 500;
  const warpline::Experiment experiment{.replications = 20, .sweeps = {{"checkouts", {"5", "6", "7"}}}};
  for (const warpline::Scenario& scenario : warpline::run_experiment(Store{}, experiment, options).scenarios) {
    const warpline::Estimate wait = scenario.estimates.at("wait");
    std::printf("%s checkouts: %.2f +- %.2f minutes\n", scenario.parameters.at("checkouts").c_str(), wait.mean,
                wait.half_width);
  }
}
