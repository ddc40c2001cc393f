#include "sched/placement/layout.hpp"

#include "engine/base/tuning.hpp"
#include "warpline/detail/event.hpp"

namespace warpline::detail {

Layout::Layout(LpId size, unsigned workers, const std::vector<std::uint32_t>& worker_of_lp) : positions_(size) {
  // A huge job makes do with coarser moves.
  const std::size_t groups =
      std::max(std::min(tuning::groups_per_worker * workers, tuning::most_groups / 2), std::size_t{4} * workers);
  while (size >> (shift_ + 1) >= groups) ++shift_;
  const std::size_t group_size = std::size_t{1} << shift_;

  if (worker_of_lp.empty()) {
    owners_.resize(round_up(size, group_size) >> shift_);
    for (std::size_t index = 0; index < owners_.size(); ++index) {
      owners_[index] = static_cast<std::uint32_t>(index * workers / owners_.size());
    }
    return;
  }

  // Each worker's LPs get consecutive positions, so that no two workers write to one cache line.
  std::vector<std::size_t> next(workers);
  for (const std::uint32_t worker : worker_of_lp) ++next[worker];
  positions_ = 0;
  for (unsigned worker = 0; worker < workers; ++worker) {
    const std::size_t padded = round_up(next[worker], group_size);
    next[worker] = positions_;
    positions_ += padded;
    owners_.resize(positions_ >> shift_, worker);
  }
  position_ = std::make_unique<std::uint32_t[]>(size);
  lp_at_.assign(positions_, vacant);
  for (Lp lp = 0; lp < size; ++lp) {
    position_[lp] = static_cast<std::uint32_t>(next[worker_of_lp[lp]]++);
    lp_at_[position_[lp]] = lp;
  }
}

}  // namespace warpline::detail
