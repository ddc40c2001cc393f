// Shoppers queue at four checkouts: randomness, a container in the state, flags and results.
#include <deque>
#include <string>
#include <warpline/warpline.hpp>

struct Checkouts {
  struct State {
    std::deque<warpline::Time> arrivals;
    int served = 0;

    // Needed only for checkpoints, and for moving the LP to another rank.
    template <class Archive>
    void serialize(Archive& archive) {
      archive(arrivals, served);
    }
  };
  enum class Message { arrive, pay };
  using Context = warpline::Context<Message>;

  double service = 0.8;

  void flags(warpline::Flags& flags) {
    flags.defaults().end = 1000;
    flags.add("--service", service, "Mean time to pay");
  }

  warpline::LpId size() const { return 4; }

  void init(State&, Context& ctx) const { ctx.send(ctx.self(), 0, Message::arrive); }

  void handle(State& state, Message message, Context& ctx) const {
    if (message == Message::arrive) {
      state.arrivals.push_back(ctx.now());
      ctx.change_level("shoppers", +1);
      // One draw in a statement, since compilers differ in the order of a call's arguments.
      const warpline::Time gap = ctx.random().exponential(1);
      ctx.send(ctx.random().below(size()), gap, Message::arrive);
      if (state.arrivals.size() > 1) return;
    } else {
      ctx.tally("time at the checkout", ctx.now() - state.arrivals.front());
      ctx.change_level("shoppers", -1);
      state.arrivals.pop_front();
      ++state.served;
      if (state.arrivals.empty()) return;
    }
    ctx.send(ctx.self(), ctx.random().exponential(service), Message::pay);
  }

  void finish(const State& state, Context& ctx) const {
    ctx.print("checkout " + std::to_string(ctx.self()) + " served " + std::to_string(state.served));
  }
};

int main(int argc, char** argv) { return warpline::run_main(Checkouts{}, argc, argv); }
