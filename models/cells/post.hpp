// Sends the messages of one step.
#pragma once

#include "models/cells/world.hpp"

namespace warpline::cells::detail {

using State = CellModel::State;
using Message = CellModel::Message;
using Ctx = Context<Message>;

/// Zero delays make steps within an instant. What shows in a step is sent ahead, when it is scheduled, with an
/// `evaluate` of lower priority behind it: the first of those to reach an LP finds all the step's values in place.
class Post {
 public:
  Post(const World& world, Ctx& ctx, std::uint32_t next_step) : world_(world), ctx_(ctx), next_step_(next_step) {}

  [[gnu::always_inline]] EventHandle send(LpId to, Time delay, Message::Kind kind, std::span<const Change> changes) {
    const std::uint32_t step = ctx_.now() + delay > ctx_.now() ? 0 : next_step_;
    return ctx_.send(to, delay, {kind, step, Changes(changes)}, kind == Message::Kind::evaluate ? 1 : 0);
  }
  void wake(LpId to, Time delay) { send(to, delay, Message::Kind::evaluate, {}); }
  EventHandle input(const Target& target, Time delay, double value) {
    wake(world_.lp_of(target), delay);
    const Change change{target.port, 0, value};
    return send(world_.lp_of(target), delay, Message::Kind::input, {&change, 1});
  }
  /// Takes back an input that has not arrived.
  void withdraw(const EventHandle& input) {
    if (input && input.time() > ctx_.now()) ctx_.retract(input);
  }

 private:
  const World& world_;
  Ctx& ctx_;
  std::uint32_t next_step_;
};

}  // namespace warpline::cells::detail
