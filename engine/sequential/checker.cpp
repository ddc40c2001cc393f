#include "engine/sequential/checker.hpp"

#include <fmt/format.h>

namespace warpline::detail {

Checker::Checker(WorkerState& worker)
    : worker_(worker),
      model_(worker.process.model),
      saving_(worker.process.options.state_saving),
      comparer_(worker),
      round_trip_(worker) {}

std::optional<std::string> Checker::undo(void* state, const void* before) {
  worker_.executor.discard(Fate::undone);
  if (saving_ != StateSaving::incremental && saving_ != StateSaving::reverse) {
    if (model_.state.destroy != nullptr) model_.state.destroy(state);
    model_.state.copy(state, before);
    return std::nullopt;
  }
  const auto found = comparer_.difference(before, state);
  if (!found) return std::nullopt;
  return fmt::format(
      "after it was undone, {}: {}", *found,
      saving_ == StateSaving::incremental ? "a change was made without ctx.save" : "the reverse handler is wrong");
}

std::optional<std::string> Checker::swap_with_earlier(const Event& event, std::uint32_t serial,
                                                      const Transcript& transcript, const void* after) {
  const auto found = earlier_.find(event.to);
  if (found == earlier_.end()) return std::nullopt;
  const Earlier& earlier = found->second;
  const auto& other = *static_cast<const Event*>(earlier.event.get());
  const void* first = worker_.events.message(other);
  if (other.key.time == event.key.time || !model_.independent(model_.model, first, worker_.events.message(event))) {
    return std::nullopt;
  }

  const Activation real = worker_.executor.activation;
  const auto rerun = [&](const Event& which, std::uint32_t from, const Transcript& expected) {
    const bool ran = worker_.executor.handle(which, from, earlier.state_before.get());
    std::optional<std::string> changed =
        ran ? Comparer::difference(expected, comparer_.transcribe()) : "one of them fails";
    worker_.executor.discard(Fate::undone);
    return changed;
  };
  std::optional<std::string> changed = rerun(event, serial, transcript);
  if (!changed) changed = rerun(other, earlier.serial, earlier.transcript);
  if (!changed) changed = comparer_.difference(after, earlier.state_before.get());
  std::construct_at(&worker_.executor.activation, real);
  if (!changed) return std::nullopt;
  return fmt::format("it is declared independent of the event at time {}, but in the other order {}", other.key.time,
                     *changed);
}

bool Checker::refuse(const Event& event, const std::string& finding) {
  worker_.executor.fail(fmt::format("the event from LP {} is not safe to roll back: {}", event.key.sender, finding));
  return false;
}

bool Checker::handle(const Event& event, std::uint32_t serial, void* state) {
  if (worker_.process.irreversible(event.to)) return worker_.executor.handle(event, serial, state);
  Activation& activation = worker_.executor.activation;
  const bool copies = saving_ != StateSaving::incremental && saving_ != StateSaving::reverse;
  const Bytes bytes_before = copies && model_.state.is_archived ? model_.state.write_to_bytes(state) : Bytes();
  Copy before = comparer_.copy_state(state);
  round_trip_.rehearse(event, serial, state);

  activation.saving = saving_ == StateSaving::incremental;
  activation.reversing = saving_ == StateSaving::reverse;
  const bool ran = worker_.executor.handle(event, serial, state);
  activation.saving = activation.reversing = false;
  if (!ran) return false;
  // Addresses from ctx.create differ from run to run, and rightly so.
  const bool repeatable = !activation.unrepeatable;
  const Copy after = repeatable ? comparer_.copy_state(state) : nullptr;
  const Transcript first = comparer_.transcribe();
  if (const auto finding = undo(state, before.get())) return refuse(event, *finding);
  if (!bytes_before.empty() && model_.state.write_to_bytes(state) != bytes_before) {
    return refuse(event,
                  "a copy of the State does not keep it as it was. If the copy is shallow, hold values in place of "
                  "pointers, or give State a copy constructor");
  }

  if (!worker_.executor.handle(event, serial, state)) return false;
  Transcript second = comparer_.transcribe();
  std::optional<std::string> changed = Comparer::difference(first, second);
  if (!changed) changed = comparer_.difference(after.get(), state);
  if (changed) {
    return refuse(
        event,
        fmt::format(
            "on a second run {}: it depends on something that a rollback does not restore, such as a global or rand()",
            *changed));
  }

  if (const auto finding = round_trip_.finding(second, state)) {
    worker_.executor.fail(*finding);
    return false;
  }

  if (model_.independent == nullptr || !before || model_.message.copy == nullptr) return true;
  if (!repeatable) {
    earlier_.erase(event.to);
    return true;
  }
  if (const auto finding = swap_with_earlier(event, serial, second, state)) return refuse(event, *finding);
  earlier_.insert_or_assign(event.to,
                            Earlier{comparer_.copy_event(event), std::move(before), serial, std::move(second)});
  return true;
}

}  // namespace warpline::detail
