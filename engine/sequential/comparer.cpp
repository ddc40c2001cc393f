#include "engine/sequential/comparer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "engine/results/lines.hpp"

namespace warpline::detail {
namespace {

/// A buffer with a value at `offset`.
Comparer::Copy copy_value(const ValueOps& ops, std::size_t offset, const void* from, Comparer::Copier copier) {
  static constexpr std::align_val_t alignment{64};
  Comparer::Copy copy(::operator new(offset + ops.size, alignment),
                      [](void* bare) { ::operator delete(bare, alignment); });
  copier(ops, static_cast<std::byte*>(copy.get()) + offset, from);
  copy.get_deleter() = [&ops, offset](void* old) {
    if (ops.destroy != nullptr) ops.destroy(static_cast<std::byte*>(old) + offset);
    ::operator delete(old, alignment);
  };
  return copy;
}

// A compiler that cannot clear padding would otherwise have it compared too.
Bytes comparable(const ValueOps& ops, const void* value) {
  Bytes image = ops.trivial ? ops.likely_image(value) : Bytes();
  return image.empty() ? image_of(ops, value) : image;
}

}  // namespace

Comparer::Copy Comparer::copy_state(const void* state, Copier copier) const {
  return copier == by_constructor && model_.state.copy == nullptr ? nullptr
                                                                  : copy_value(model_.state, 0, state, copier);
}

Comparer::Copy Comparer::copy_event(const Event& event, Copier copier) const {
  Copy copy =
      copy_value(model_.message, message_offset(model_.message.alignment), worker_.events.message(event), copier);
  new (copy.get()) Event(event);
  return copy;
}

Comparer::Transcript Comparer::transcribe() const {
  Transcript acts;
  for (const Event* child = worker_.executor.activation.sent; child != nullptr; child = child->sibling) {
    const Role role = child->key.role();
    const char* what = role == Role::message ? "a send to" : role == Role::retraction ? "a retraction at" : "a stop at";
    Act& act = acts.emplace_back(Act{fmt::format("{} LP {} for time {}", what, child->to, child->key.time), {}});
    put(act.details, child->key);
    if (role == Role::message && !worker_.executor.activation.unrepeatable) {
      act.details += comparable(model_.message, worker_.events.message(*child));
    }
  }
  for (const Effect* effect = worker_.executor.activation.effects; effect != nullptr; effect = effect->next) {
    std::string_view data(static_cast<const char*>(effect->data()), effect->size);
    if (effect->kind == Effect::Kind::sample) acts.push_back({"a counter or sample", Bytes(data)});
    if (effect->kind != Effect::Kind::line) continue;
    const Line line = Line::take_from(data);
    if (line.channel <= Channel::file)
      acts.push_back({fmt::format("the line \"{:.200}\"", line.text), Bytes(line.text)});
  }
  std::reverse(acts.begin(), acts.end());
  return acts;
}

Comparer::Difference Comparer::difference(const Transcript& first, const Transcript& second) {
  const auto [a, b] = std::mismatch(first.begin(), first.end(), second.begin(), second.end());
  if (a == first.end() && b == second.end()) return std::nullopt;
  const std::string was = a == first.end() ? "nothing" : a->description;
  const std::string is = b == second.end() ? "nothing" : b->description;
  return was == is ? fmt::format("{} has other contents", was) : fmt::format("{} became {}", was, is);
}

Comparer::Difference Comparer::difference(const void* a, const void* b) const {
  const ValueOps& ops = model_.state;
  if (a == nullptr || (ops.equal != nullptr && ops.equal(a, b))) return std::nullopt;
  if (ops.write == nullptr)
    return ops.equal == nullptr ? std::nullopt : std::optional<std::string>("the state differs");
  const Bytes first = comparable(ops, a);
  const Bytes second = comparable(ops, b);
  if (first == second) return std::nullopt;
  const auto at = std::mismatch(first.begin(), first.end(), second.begin(), second.end()).first - first.begin();
  return fmt::format("the {}state differs at byte {}", ops.trivial ? "" : "serialized ", at);
}

}  // namespace warpline::detail
