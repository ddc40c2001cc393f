#include "models/devs/rounds.hpp"

#include <algorithm>

namespace warpline::devs::detail {

using warpline::detail::Effect;
using warpline::detail::Event;

void Rounds::handle(const Model::Message& message) {
  if (message.kind == Kind::deliver) return slice_.deliver(message.items);
  if (message.kind == Kind::fail) throw std::runtime_error(message.items.front().value);
  if (message.kind == Kind::print) {
    for (const Item& line : message.items) {
      Effect* effect = activation_.allocate_effect(Effect::Kind::line, line.value.size(), nullptr);
      std::ranges::copy(line.value, static_cast<char*>(effect->data()));
      activation_.add(effect);
    }
    return;
  }
  // The kernel looks at the budget and at signals only between its events.
  constexpr int most_inner_steps = 1024;
  Kind kind = message.kind;
  EventHandle next = step(kind);
  for (int count = 0; next && count < most_inner_steps; ++count) {
    kind = kind == Kind::collect ? Kind::transition : Kind::collect;
    if ((kind == Kind::transition && !is_closed_) || !activation_.enter_inner(next)) return;
    next = inner_step(kind);
  }
}

// Returns the event for the next step, unless this one stops the run, or prints what a later failure would lose.
EventHandle Rounds::step(Kind kind) {
  if (kind == Kind::collect) return slice_.collect();
  const Event* older_sends = activation_.sent;
  const Effect* older_effects = activation_.effects;
  const EventHandle next = slice_.transition();
  for (const Event* child = activation_.sent; next && child != older_sends; child = child->sibling) {
    if (child->key.role() == warpline::detail::Role::stop) return {};
  }
  for (const Effect* effect = activation_.effects; next && effect != older_effects; effect = effect->next) {
    if (effect->kind == Effect::Kind::line || effect->kind == Effect::Kind::action) return {};
  }
  return next;
}

// Lines and failures must take their place among those of other partitions, so an event of the kernel carries them.
EventHandle Rounds::inner_step(Kind kind) {
  const Effect* older = activation_.effects;
  EventHandle next;
  try {
    next = step(kind);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    take_lines(older);
    leave_to_kernel({Kind::fail, {{.value = error.what()}}});
    return {};
  }
  if (std::vector<Item> lines = take_lines(older); !lines.empty()) {
    leave_to_kernel({Kind::print, std::move(lines)});
    return {};
  }
  activation_.commit_inner();
  activation_.leave_inner();
  return next;
}

std::vector<Item> Rounds::take_lines(const Effect* older) {
  std::vector<Item> lines;
  for (Effect* effect = activation_.effects; effect != older; effect = effect->next) {
    if (effect->kind != Effect::Kind::line) continue;
    lines.push_back({.value = {static_cast<const char*>(effect->data()), effect->size}});
    effect->kind = Effect::Kind::undo;
    effect->settle = [](Effect&, warpline::detail::Fate) {};
  }
  std::ranges::reverse(lines);
  return lines;
}

// The event takes the inner one's key, and so no number of its own.
void Rounds::leave_to_kernel(Model::Message message) {
  const warpline::detail::Key key = activation_.event->key;
  activation_.leave_inner();
  const std::uint32_t serial = activation_.serial;
  if (ctx_.send(ctx_.self(), 0, std::move(message))) activation_.sent->key = key;
  activation_.serial = serial;
}

}  // namespace warpline::devs::detail
