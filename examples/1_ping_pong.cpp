// Two LPs pass a ball back and forth.
#include <string>
#include <warpline/warpline.hpp>

struct PingPong {
  struct State {
    int hits = 0;
  };
  struct Message {
    int rally = 0;
  };
  using Context = warpline::Context<Message>;

  warpline::LpId size() const { return 2; }

  void init(State&, Context& ctx) const {
    if (ctx.self() == 0) ctx.send(1, 1.0, Message{1});
  }

  void handle(State& state, const Message& ball, Context& ctx) const {
    ++state.hits;
    ctx.print("LP " + std::to_string(ctx.self()) + " makes hit " + std::to_string(state.hits));
    if (ball.rally < 6) ctx.send(ctx.sender(), 1.0, Message{ball.rally + 1});
  }
};

int main(int argc, char** argv) { return warpline::run_main(PingPong{}, argc, argv); }
