// Numbers a graph's nodes as they come, and then in ascending order.
#pragma once

#include <algorithm>
#include <bit>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "warpline/topology.hpp"

namespace warpline::graphs {

/// An open hash table, which for millions of nodes misses the cache far less than std::unordered_map.
template <class Key>
class Numbering {
 public:
  LpId number_of(const Key& key) {
    if (2 * keys_.size() >= slots_.size()) grow();
    std::uint32_t& slot = slot_for(key);
    if (slot == 0) {
      keys_.push_back(key);
      slot = static_cast<std::uint32_t>(keys_.size());
    }
    return slot - 1;
  }

  /// Returns the keys in order, and renumbers the links to match.
  std::vector<Key> sort(std::span<Topology::Link> links) && {
    std::vector<std::pair<Key, std::uint32_t>> order;
    order.reserve(keys_.size());
    for (const Key& key : keys_) order.emplace_back(key, order.size());
    std::sort(order.begin(), order.end());
    std::vector<std::uint32_t> ranks(keys_.size());
    for (std::uint32_t rank = 0; rank < order.size(); ++rank) {
      keys_[rank] = order[rank].first;
      ranks[order[rank].second] = rank;
    }
    for (Topology::Link& link : links) link = {ranks[link.from], ranks[link.to]};
    return std::move(keys_);
  }

 private:
  std::uint32_t& slot_for(const Key& key) {
    std::size_t at = std::hash<Key>()(key) * 0x9e3779b97f4a7c15ULL >> (std::countl_zero(slots_.size()) + 1);
    while (slots_[at] != 0 && keys_[slots_[at] - 1] != key) at = (at + 1) & (slots_.size() - 1);
    return slots_[at];
  }
  void grow() {
    slots_.assign(std::max<std::size_t>(2 * slots_.size(), 64), 0);
    for (std::uint32_t number = 0; number < keys_.size(); ++number) slot_for(keys_[number]) = number + 1;
  }

  std::vector<Key> keys_;
  std::vector<std::uint32_t> slots_;  // a number plus 1; 0 if empty
};

}  // namespace warpline::graphs
