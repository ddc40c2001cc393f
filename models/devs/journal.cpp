#include "models/devs/journal.hpp"

#include <algorithm>
#include <utility>

namespace warpline::devs::detail {

using warpline::detail::Activation;
using warpline::detail::Effect;
using warpline::detail::Fate;

namespace {

/// A longer log would take more memory, and more time to repeat, than new copies do.
constexpr std::size_t longest_log_bytes = 256 << 10;

struct Logged {
  Random random;
  Time elapsed;
  std::uint32_t slot;
  std::uint32_t inputs : 31;
  bool is_imminent : 1;
};

Logged take_logged(std::string_view& rest, std::vector<Item>& inputs) {
  using namespace warpline::detail;
  const auto logged = take<Logged>(rest);
  inputs.resize(logged.inputs);
  for (Item& item : inputs) {
    item.port = take<std::uint32_t>(rest);
    item.value = take_text(rest);
  }
  return logged;
}

}  // namespace

Journal* Journal::begin_round(Model::State& state, std::span<const Flat::Member> members, AtomicContext& ctx) {
  auto& [journal, dirty] = state.journal;
  if (journal && !(ctx.saving() && journal->is_open_ && journal->instant_ == ctx.now())) {
    for (const Copy& copy : journal->copies_) dirty[copy.slot] = false;
    journal.reset();
  }
  if (!ctx.saving()) return nullptr;
  if (!journal) journal = std::make_shared<Journal>(state, members, ctx.now());
  dirty.resize(state.slots.size());

  Activation& activation = ctx.activation();
  journal->rounds_.push_back({*activation.event, journal->log_.size(), journal->copies_.size()});
  ctx.defer(Effect::Kind::undo, [own = journal, &activation](Fate fate) {
    if (fate == Fate::committed) return;
    if (own->undone_.empty()) activation.after_undo([own, &activation] { return own->repeat(activation); });
    own->undo_round(activation, fate);
  });
  return journal.get();
}

void Journal::add(const Transition& transition, AtomicContext& ctx) {
  using namespace warpline::detail;
  const auto& [slot, is_imminent, elapsed, inputs] = transition;
  if (!state_.journal.dirty[slot]) {
    // The original is kept and the model goes on in the copy, since its own earlier saves may point into the original.
    Box& box = state_.slots[slot].atomic;
    std::swap(copies_.emplace_back(Copy{slot, box}).before, box);
    state_.journal.dirty[slot] = true;
    ctx.activation().count_save();
  }
  put(log_, Logged{ctx.random(), elapsed, slot, static_cast<std::uint32_t>(inputs.size()), is_imminent});
  for (const Item& item : inputs) {
    put(log_, item.port);
    put_text(log_, item.value);
  }
}

void Journal::run(const Transition& transition, AtomicContext& ctx) {
  add(transition, ctx);
  const Activation& activation = ctx.activation();
  const Effect* older = activation.effects;
  transit(members_[transition.slot], state_.slots[transition.slot].atomic, transition, ctx);
  is_open_ &= log_.size() < longest_log_bytes;
  // A transition that has undos of its own, as after ctx.create, must never be repeated.
  is_open_ &= !activation.unrepeatable;
  for (const Effect* effect = activation.effects; effect != older; effect = effect->next)
    is_open_ &= effect->kind != Effect::Kind::undo;
}

void Journal::undo_round(Activation& activation, Fate fate) {
  // New copies after each rollback keep a long instant from being repeated again and again.
  is_open_ = false;
  const Round round = rounds_.back();
  rounds_.pop_back();
  std::vector<Item> inputs;
  for (std::string_view rest = std::string_view(log_).substr(round.log_start); !rest.empty();)
    undone_.push_back(take_logged(rest, inputs).slot);
  if (fate == Fate::abandoned && log_.size() > round.log_start) {
    Box* torn = &state_.slots[undone_.back()].atomic;
    activation.destroy_torn([](void* box) { std::destroy_at(static_cast<Box*>(box)); }, torn);
    std::construct_at(torn);
  }
  log_.resize(round.log_start);
  for (; copies_.size() > round.copies_start; copies_.pop_back()) {
    state_.slots[copies_.back().slot].atomic = std::move(copies_.back().before);
    if (state_.journal.journal.get() == this) state_.journal.dirty[copies_.back().slot] = false;
  }
}

std::size_t Journal::repeat(Activation& activation) {
  if (rounds_.empty() || undone_.empty()) return 0;
  std::vector<bool> is_undone(state_.slots.size());
  for (const std::uint32_t slot : std::exchange(undone_, {})) is_undone[slot] = true;
  for (const Copy& copy : copies_) {
    if (is_undone[copy.slot]) state_.slots[copy.slot].atomic = copy.before;
  }
  AtomicContext ctx{BasicContext(activation)};
  std::vector<Item> inputs;
  for (std::size_t index = 0; index < rounds_.size(); ++index) {
    activation.event = &rounds_[index].event;
    const std::size_t end = index + 1 < rounds_.size() ? rounds_[index + 1].log_start : log_.size();
    for (auto rest = std::string_view(log_).substr(0, end).substr(rounds_[index].log_start); !rest.empty();) {
      const Logged logged = take_logged(rest, inputs);
      if (!is_undone[logged.slot]) continue;
      activation.random() = logged.random;
      transit(members_[logged.slot], state_.slots[logged.slot].atomic,
              {logged.slot, logged.is_imminent, logged.elapsed, inputs}, ctx);
    }
  }
  return rounds_.size();
}

}  // namespace warpline::devs::detail
