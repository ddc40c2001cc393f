// The two kinds of LP in a Cell-DEVS model.
#pragma once

#include "models/cells/post.hpp"

namespace warpline::cells::detail {

void init_tile(const World& world, State& state, Ctx& ctx);
void handle_tile(const World& world, State& state, const Message& message, Ctx& ctx);

void init_component(const World& world, State& state, Ctx& ctx);
void handle_component(const World& world, State& state, const Message& message, Ctx& ctx);

}  // namespace warpline::cells::detail
