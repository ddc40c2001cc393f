// A row of bytes for each LP, with memory and address space only for the groups of LPs that this process holds.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "memory/mapping.hpp"

namespace warpline::detail {

/// A row stays at its address for as long as its group is held, so an LP moves between threads without being copied.
class GroupTable {
 public:
  struct Shape {
    std::size_t groups;
    unsigned shift;  // a group has 2^shift rows
    bool holds_all;  // for good, which makes finding a row cheaper
  };

  GroupTable(const Shape& shape, std::size_t stride);

  std::byte* row(std::size_t position) const {
    if (all_ != nullptr) [[likely]]
      return all_ + position * stride_;
    return groups_[position >> shift_] + (position & mask_) * stride_;
  }
  std::span<std::byte> group(std::size_t index) const { return {row(index << shift_), stride_ << shift_}; }

  /// New groups get rows of zeros, in the place of those that have left as far as that goes.
  void hold(const std::function<bool(std::size_t group)>& is_wanted);

 private:
  std::byte* all_ = nullptr;
  std::size_t stride_;
  unsigned shift_;
  std::size_t mask_;
  std::vector<std::byte*> groups_;
  std::vector<std::byte*> vacant_;
  std::vector<Mapping> pages_;
};

}  // namespace warpline::detail
