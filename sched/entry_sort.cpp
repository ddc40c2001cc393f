#include "sched/entry_sort.hpp"

#include <algorithm>

namespace warpline::detail {
namespace {

constexpr std::size_t few = 6;
constexpr std::uint32_t crowd = 12;
constexpr unsigned deepest = 4;

std::size_t slot_count(std::size_t entries) { return 2 * entries; }

std::uint32_t slot_of(Time time, Time low, double scale) { return static_cast<std::uint32_t>((time - low) * scale); }

void insertion_sort(std::span<Entry> entries) {
  for (std::size_t next = 1; next < entries.size(); ++next) {
    if (!(entries[next] < entries[next - 1])) [[likely]]
      continue;
    const Entry moving = entries[next];
    std::size_t hole = next;
    do {
      entries[hole] = entries[hole - 1];
    } while (--hole > 0 && moving < entries[hole - 1]);
    entries[hole] = moving;
  }
}

void comparison_sort(std::span<const Entry> from, Entry* to) {
  Entry* end = std::copy(from.begin(), from.end(), to);
  from.size() <= few ? insertion_sort({to, end}) : std::sort(to, end);
}

}  // namespace

void EntrySorter::sort(std::span<Entry> from, TimeRange range, Entry* to, unsigned depth) {
  if (from.size() <= few || depth >= deepest) return comparison_sort(from, to);
  if (range.low == range.high) return sort_ties(from, to, depth);
  if (range.scale(slot_count(from.size())) == 0) return comparison_sort(from, to);
  const std::span sorted(to, from.size());
  if (distribute(from, range, to)) return insertion_sort(sorted);
  sort_crowds(sorted, range, from.data(), depth);
}

// A counting sort on the time, which leaves each entry among the few of its slot. False if some slot is crowded.
bool EntrySorter::distribute(std::span<const Entry> from, TimeRange range, Entry* to) {
  const double scale = range.scale(slot_count(from.size()));
  counts_.assign(slot_count(from.size()) + 1, 0);
  for (const Entry& entry : from) ++counts_[slot_of(entry.time, range.low, scale)];
  std::uint32_t total = 0;
  std::uint32_t fullest = 0;
  for (std::uint32_t& count : counts_) {
    fullest = std::max(fullest, count);
    total += count;
    count = total - count;
  }
  for (const Entry& entry : from) to[counts_[slot_of(entry.time, range.low, scale)]++] = entry;
  return fullest <= crowd;
}

void EntrySorter::sort_crowds(std::span<Entry> sorted, TimeRange range, Entry* scratch, unsigned depth) {
  const double scale = range.scale(slot_count(sorted.size()));
  for (std::size_t first = 0, last = 0; first < sorted.size(); first = last) {
    const std::uint32_t slot = slot_of(sorted[first].time, range.low, scale);
    while (last < sorted.size() && slot_of(sorted[last].time, range.low, scale) == slot) ++last;
    const std::span members = sorted.subspan(first, last - first);
    if (members.size() <= crowd) {
      insertion_sort(members);
    } else {
      std::copy(members.begin(), members.end(), scratch);
      sort({scratch, members.size()}, TimeRange::of(members), members.data(), depth + 1);
    }
  }
}

// Packs step, priority and sender into one exact number, and sorts on that in the time's place.
void EntrySorter::sort_ties(std::span<Entry> from, Entry* to, unsigned depth) {
  TimeRange steps;
  TimeRange priorities;
  TimeRange senders;
  for (const Entry& entry : from) {
    steps.include(entry.event->key.step);
    priorities.include(entry.event->key.priority);
    senders.include(entry.event->key.sender);
  }
  const auto width = [](const TimeRange& range) { return range.high - range.low + 1; };
  const double ranks = width(steps) * width(priorities) * width(senders);
  if (ranks == 1 || ranks > 0x1p52) return comparison_sort(from, to);

  const Time time = from.front().time;
  for (Entry& entry : from) {
    const Key& key = entry.event->key;
    const double group = (key.step - steps.low) * width(priorities) + (key.priority - priorities.low);
    entry.time = group * width(senders) + (key.sender - senders.low);
  }
  sort(from, TimeRange::of(from), to, depth + 1);
  for (Entry& entry : std::span(to, from.size())) entry.time = time;
}

}  // namespace warpline::detail
