// Clients ask a server that drops every third request: kinds of LP, a timer that is retracted, and a stop.
#include <string>
#include <warpline/kinds.hpp>

using warpline::Address;

struct Client;
struct Request {
  Address<Client> from;
};
struct Reply {};
struct Timeout {};

struct Server {
  struct State {
    int requests = 0;
  };

  warpline::LpId size() const { return 1; }
  void init(State&, auto&) const {}

  void handle(State& state, const Request& request, auto& ctx) const {
    if (++state.requests % 3 != 0) ctx.send(request.from, 1, Reply{});
    if (state.requests == 8) ctx.stop();
  }
};

struct Client {
  struct State {
    warpline::EventHandle timer;
  };

  warpline::LpId size() const { return 2; }
  void init(State& state, auto& ctx) const { ask(state, ctx); }

  void handle(State& state, const Reply&, auto& ctx) const {
    ctx.retract(state.timer);
    report("got a reply", ctx);
    ask(state, ctx);
  }

  void handle(State& state, const Timeout&, auto& ctx) const {
    report("timed out", ctx);
    ask(state, ctx);
  }

  static void ask(State& state, auto& ctx) {
    const Address<Client> self{ctx.index()};
    ctx.send(Address<Server>{0}, 1, Request{self});
    state.timer = ctx.send(self, 5, Timeout{});
  }

  static void report(const std::string& what, auto& ctx) {
    ctx.print(std::to_string(static_cast<int>(ctx.now())) + ": client " + std::to_string(ctx.index()) + " " + what);
  }
};

using Network = warpline::Kinds<warpline::Messages<Request, Reply, Timeout>, Client, Server>;

int main(int argc, char** argv) { return warpline::run_main(Network{}, argc, argv); }
