#include "models/cells/outbox.hpp"

#include <algorithm>

namespace warpline::cells::detail {

void Outbox::clear() {
  shown_.clear();
  runs_.clear();
  preempted_.clear();
}

std::vector<Change>& Outbox::message_for(std::uint32_t tile) {
  const auto end = messages_.begin() + static_cast<std::ptrdiff_t>(used_);
  const auto at = std::partition_point(messages_.begin(), end, [&](const auto& to) { return to.first < tile; });
  if (at != end && at->first == tile) return at->second;
  const std::ptrdiff_t index = at - messages_.begin();
  if (used_ == messages_.size()) messages_.emplace_back();
  for (auto later = static_cast<std::ptrdiff_t>(used_++); later > index; --later)
    messages_[later].swap(messages_[later - 1]);
  messages_[index].first = tile;
  messages_[index].second.clear();
  return messages_[index].second;
}

inline void Outbox::add_mirrors(const Tile& tile, std::span<const Change> changes) {
  for (const Change& change : changes) {
    if (!test_bit(tile.exported, change.position)) continue;
    for (const Tile::Mirror& mirror : tile.mirrors_of(change.position))
      message_for(mirror.tile).push_back({mirror.position, change.plane, change.value});
  }
}

void Outbox::send(const Tile& tile, std::uint32_t self, Post& post) {
  used_ = 0;
  add_mirrors(tile, preempted_);
  for (const auto& [to, stamps] : std::span(messages_.data(), used_)) post.send(to, 0, Message::Kind::preempt, stamps);

  for (std::size_t index = 0; index < runs_.size(); ++index)
    runs_[index].end = index + 1 < runs_.size() ? runs_[index + 1].first : shown_.size();
  if (runs_.size() > 1) {
    std::sort(runs_.begin(), runs_.end(), [](const Run& a, const Run& b) {
      return a.delay < b.delay || (a.delay == b.delay && a.first < b.first);
    });
  }
  const auto changes_of = [&](const Run& run) { return std::span(shown_.data() + run.first, shown_.data() + run.end); };
  for (auto first = runs_.begin(), end = first; first != runs_.end(); first = end) {
    const Time delay = first->delay;
    const auto show_in = [&](std::uint32_t to, std::span<const Change> changes) {
      post.send(to, delay, Message::Kind::show, changes);
      post.wake(to, delay);
    };
    for (used_ = 0; end != runs_.end() && end->delay == delay; ++end) add_mirrors(tile, changes_of(*end));
    if (used_ == 0 && end - first == 1) {
      show_in(self, changes_of(*first));
      continue;
    }
    std::vector<Change>& own = message_for(self);
    for (const Run& run : std::span(first, end))
      own.insert(own.end(), shown_.data() + run.first, shown_.data() + run.end);
    for (const auto& [to, changes] : std::span(messages_.data(), used_)) show_in(to, changes);
  }
}

}  // namespace warpline::cells::detail
