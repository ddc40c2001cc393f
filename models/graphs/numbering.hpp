// Turns edges between keys into links between the keys' ranks.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <vector>

#include "warpline/topology.hpp"

namespace warpline::graphs {

/// An open hash table that is asked in batches, so that its cache misses overlap. With std::unordered_map they would
/// take most of the time for millions of nodes.
template <class Key>
class Numbering {
 public:
  /// The ends of an edge in turn.
  template <class Text>
  void add_end(const Text& key) {
    batch_[waiting_++] = key;
    if (waiting_ == batch_.size()) number_batch();
  }

  /// Returns the keys in ascending order.
  std::vector<Key> finish(std::vector<Topology::Link>& links) && {
    number_batch();
    slots_ = std::vector<std::uint32_t>();
    std::sort(keys_.begin(), keys_.end());
    std::vector<Key> sorted;
    sorted.reserve(keys_.size());
    std::vector<std::uint32_t> ranks(keys_.size());
    for (auto& [key, number] : keys_) {
      ranks[number] = static_cast<std::uint32_t>(sorted.size());
      sorted.push_back(std::move(key));
    }
    links.reserve(ends_.size() / 2);
    for (std::size_t at = 0; at < ends_.size(); at += 2) links.push_back({ranks[ends_[at]], ranks[ends_[at + 1]]});
    return sorted;
  }

 private:
  static constexpr std::size_t batch_size = 64;

  std::size_t home_of(const Key& key) const {
    return std::hash<Key>()(key) * 0x9e3779b97f4a7c15ULL >> (std::countl_zero(slots_.size()) + 1);
  }
  std::size_t after(std::size_t slot) const { return (slot + 1) & (slots_.size() - 1); }

  void grow() {
    slots_.assign(std::max(2 * slots_.size(), 4 * batch_size), 0);
    for (const auto& [key, number] : keys_) {
      std::size_t at = home_of(key);
      while (slots_[at] != 0) at = after(at);
      slots_[at] = number + 1;
    }
  }

  void number_batch() {
    if (3 * (keys_.size() + batch_size) > slots_.size()) grow();
    std::array<std::size_t, batch_size> homes;
    for (std::size_t index = 0; index < waiting_; ++index)
      __builtin_prefetch(&slots_[homes[index] = home_of(batch_[index])]);
    for (std::size_t index = 0; index < waiting_; ++index) {
      if (const std::uint32_t slot = slots_[homes[index]]; slot != 0) __builtin_prefetch(&keys_[slot - 1]);
    }
    for (std::size_t index = 0; index < waiting_; ++index) {
      std::size_t at = homes[index];
      while (slots_[at] != 0 && keys_[slots_[at] - 1].first != batch_[index]) at = after(at);
      if (slots_[at] == 0) {
        keys_.emplace_back(batch_[index], keys_.size());
        slots_[at] = static_cast<std::uint32_t>(keys_.size());
      }
      ends_.push_back(slots_[at] - 1);
    }
    waiting_ = 0;
  }

  std::array<Key, batch_size> batch_{};
  std::size_t waiting_ = 0;
  std::vector<std::pair<Key, std::uint32_t>> keys_;  // with their numbers, in the order of arrival
  std::vector<std::uint32_t> slots_;                 // a number plus 1; 0 if empty
  std::vector<std::uint32_t> ends_;
};

}  // namespace warpline::graphs
