// Lightweight Time Warp: only a partition is an LP.
#include <fmt/format.h>

#include <algorithm>

#include "models/devs/rounds.hpp"
#include "models/text.hpp"

namespace warpline::devs {

Model::Model(const Coupled& top, std::size_t partition) : flat_(std::make_shared<detail::Flat>(top, partition)) {}

void Model::prepare(Options& options) const {
  const auto& members = flat_->members;
  const auto stuck = std::find_if(members.begin(), members.end(),
                                  [](const auto& member) { return member.behaviour->value.read == nullptr; });
  if (stuck == members.end()) return;
  options.balance = false;
  if (options.checkpoint.empty() && options.resume.empty()) return;
  throw InputError(
      fmt::format("atomic model {} cannot go in a checkpoint: it needs cereal's serialize", stuck - members.begin()));
}

std::string Model::parameters() const {
  std::uint64_t checksum = 0;
  for (const detail::Flat::Member& member : flat_->members) {
    detail::Box initial = member.initial;
    const detail::ValueOps& ops = member.behaviour->value;
    detail::Bytes bytes = ops.likely_image(initial.open(ops));
    for (const detail::Flat::Route& route : member.routes) warpline::detail::put(bytes, route);
    checksum = models::text_checksum(bytes, checksum);
  }
  return fmt::format("{} atomic models with checksum {:016x}, {} to a partition", flat_->members.size(), checksum,
                     flat_->partition);
}

const Topology& Model::topology() const { return flat_->topology; }

void Model::init(State& state, Context<Message>& ctx) const { detail::Slice(*flat_, state, ctx).start(); }

void Model::handle(State& state, const Message& message, Context<Message>& ctx) const {
  detail::Rounds(*flat_, state, ctx).handle(message);
}

// Values are left out, since a plain one may have padding.
std::uint64_t Model::fingerprint(const Message& message) {
  std::uint64_t hash = 0;
  if (message.kind != Message::Kind::deliver) return hash;
  for (const detail::Item& item : message.items)
    hash = Random(hash + item.port)() ^ (std::uint64_t{item.source} << 32 | item.target);
  return hash;
}

void Model::finish(const State& state, Context<Message>& ctx) const {
  std::size_t id = ctx.self() * flat_->partition;
  for (State::Slot slot : state.slots) {
    detail::AtomicContext(ctx).activation().atomic_model = id;
    const detail::Behaviour& behaviour = *flat_->members[id++].behaviour;
    behaviour.finish(slot.atomic.open(behaviour.value), ctx);
  }
}

}  // namespace warpline::devs
