// What Lightweight Time Warp needs from the kernel: events that run inside another, and undoing by repetition.
#include "engine/core/serving.hpp"
#include "engine/core/worker_state.hpp"

namespace warpline::detail {

// Another LP's stop may come between the two events, and a trace has a row for each.
bool Activation::enter_inner(const EventHandle& handle) {
  if (failed || (Executor::program_can_stop && size > 1) || !worker_.process.options.trace.empty()) return false;
  const Serving serving(worker_.executor.trap);
  Event** link = &sent;
  while ((*link)->key != handle.key_) link = &(*link)->sibling;
  Event* child = std::exchange(*link, (*link)->sibling);
  inner_ = *child;
  worker_.events.release(child);
  host_ = std::exchange(event, &inner_);
  seeded = false;
  return true;
}

void Activation::commit_inner() {
  Effect* effect = allocate_effect(Effect::Kind::inner_event, sizeof(std::uint64_t), nullptr);
  new (effect->data()) std::uint64_t(fingerprint(inner_.key, inner_.to));
  add(effect);
}

void Activation::count_save() { ++worker_.counts.states_saved; }

void Activation::after_undo(std::function<std::size_t()> repeat) {
  worker_.executor.repeats.push_back(std::move(repeat));
}

void Executor::run_repeats() {
  const PhaseScope phase(trap, Phase::coasting);
  const Activation outer = activation;
  begin_batch();
  activation.saving = false;
  for (const auto& repeat : std::exchange(repeats, {})) {
    activation.sent = nullptr;
    activation.effects = nullptr;
    worker_.counts.coasted_events += repeat();
    discard(Fate::undone);
  }
  std::construct_at(&activation, outer);
}

}  // namespace warpline::detail
