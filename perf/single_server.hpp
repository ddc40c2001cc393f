// The M/M/1 queue, with arrivals at the rate 1.
#pragma once

#include <deque>

#include "warpline/warpline.hpp"

namespace warpline::test {

struct SingleServer {
  struct State {
    Random arrivals;
    Random services;
    std::deque<Time> present;
  };
  enum class Message : std::uint8_t { arrival, departure };

  double service = 0.8;
  bool has_streams = true;  // or else all draws come from one, in the order of the events

  void flags(Flags& flags) { flags.add("--service", service, "The mean service time"); }
  static LpId size() { return 1; }
  static void init(State& state, Context<Message>& ctx) {
    state = {ctx.stream("arrivals"), ctx.stream("services"), {}};
    ctx.send(0, 0, Message::arrival);
  }
  void handle(State& state, Message message, Context<Message>& ctx) const {
    if (message == Message::arrival) {
      state.present.push_back(ctx.now());
      ctx.send(0, state.arrivals.exponential(1), message);
    } else {
      state.present.pop_front();
    }
    if (message == Message::arrival ? state.present.size() > 1 : state.present.empty()) return;
    ctx.tally("wait", ctx.now() - state.present.front());
    ctx.send(0, (has_streams ? state.services : state.arrivals).exponential(service), Message::departure);
  }
};

}  // namespace warpline::test
