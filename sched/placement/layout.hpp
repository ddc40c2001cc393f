// Where each LP lives: its position in the LP table, its group, and the worker that owns the group.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "warpline/detail/key.hpp"

namespace warpline::detail {

/// The same on every rank. A group is a run of positions and the unit of migration; there are a few hundred for each
/// worker, so the table of owners stays in cache. Workers are numbered across the job, rank by rank.
class Layout {
 public:
  /// `worker_of_lp` is as partition() gives it.
  Layout(LpId size, unsigned workers, const std::vector<std::uint32_t>& worker_of_lp);

  std::size_t position(Lp lp) const { return position_ == nullptr ? lp : position_[lp]; }
  /// A group has 2^shift positions.
  unsigned shift() const { return shift_; }
  std::size_t group(Lp lp) const { return position(lp) >> shift_; }
  unsigned owner(Lp lp) const { return owners_[group(lp)]; }

  /// By group.
  const std::vector<std::uint32_t>& owners() const { return owners_; }
  void set_owners(std::vector<std::uint32_t> owners) { owners_ = std::move(owners); }

  template <class Visit>
  void for_each_in_group(std::size_t group, Visit visit) const {
    const std::size_t end = std::min((group + 1) << shift_, positions_);
    for (std::size_t at = group << shift_; at < end; ++at) {
      const Lp lp = lp_at_.empty() ? static_cast<Lp>(at) : lp_at_[at];
      if (lp != vacant) visit(lp);
    }
  }
  template <class Visit>
  void for_each_of_worker(unsigned worker, Visit visit) const {
    for (std::size_t index = 0; index < owners_.size(); ++index) {
      if (owners_[index] == worker) for_each_in_group(index, visit);
    }
  }

 private:
  static constexpr Lp vacant = ~Lp{0};

  std::unique_ptr<std::uint32_t[]> position_;  // null if positions are ids
  std::vector<std::uint32_t> owners_;
  unsigned shift_ = 0;
  std::size_t positions_;
  std::vector<Lp> lp_at_;
};

}  // namespace warpline::detail
