// Runs a partition's event, and then as many of the instant's further steps as can do without events of the kernel.
#pragma once

#include "models/devs/slice.hpp"

namespace warpline::devs::detail {

/// Nothing reaches a partition between a transition and the next collection, and nothing reaches a closed one at all.
/// Such a step runs at once, under the key that its event would have had, so the result and the digest are the same.
class Rounds {
 public:
  Rounds(const Flat& flat, Model::State& state, Context<Model::Message>& ctx)
      : slice_(flat, state, ctx),
        ctx_(ctx),
        activation_(AtomicContext(ctx).activation()),
        is_closed_(flat.is_closed[ctx.self()]) {}

  void handle(const Model::Message& message);

 private:
  using Kind = Model::Message::Kind;

  EventHandle step(Kind kind);
  EventHandle inner_step(Kind kind);
  std::vector<Item> take_lines(const warpline::detail::Effect* older);
  void leave_to_kernel(Model::Message message);

  Slice slice_;
  Context<Model::Message>& ctx_;
  warpline::detail::Activation& activation_;
  bool is_closed_;
};

}  // namespace warpline::devs::detail
