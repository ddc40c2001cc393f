#include "models/cells/space.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace warpline::cells::detail {

double* InitialValues::to_set(std::uint64_t cell) {
  pages_.resize(std::max<std::size_t>(pages_.size(), cell / page_cells + 1));
  std::vector<double>& page = pages_[cell / page_cells];
  const std::size_t width = everywhere_.size();
  if (page.empty()) {
    page.resize(page_cells * width);
    for (std::size_t at = 0; at < page.size(); at += width) std::copy_n(everywhere_.data(), width, &page[at]);
  }
  return &page[cell % page_cells * width];
}

std::uint64_t Space::cells() const {
  std::uint64_t count = extents.empty() || extents.size() > most_axes ? 0 : 1;
  for (const std::int64_t extent : extents) {
    count =
        extent < 1 || static_cast<std::uint64_t>(extent) > most_cells ? 0 : count * static_cast<std::uint64_t>(extent);
    if (count > most_cells) count = 0;
  }
  if (count != 0) return count;
  throw InputError(fmt::format("{}: a cell space needs 1 to {} positive sizes, and has a limit of {} cells", origin,
                               most_axes, most_cells));
}

Coordinates Space::coordinates(std::uint64_t cell) const {
  Coordinates place(extents.size());
  auto rest = static_cast<std::int64_t>(cell);
  for (std::size_t axis = extents.size(); axis-- > 0; rest /= extents[axis]) place[axis] = rest % extents[axis];
  return place;
}

std::optional<std::uint64_t> Space::cell_at(const Coordinates& place) const {
  std::int64_t cell = 0;
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    const bool is_inside = place[axis] >= 0 && place[axis] < extents[axis];
    if (!is_inside && !wrapped) return std::nullopt;
    cell = cell * extents[axis] + (is_inside ? place[axis] : wrap(place[axis], extents[axis]));
  }
  return cell;
}

std::string Space::cell_name(std::uint64_t cell, char separator) const {
  return fmt::format("{}({})", name, fmt::join(coordinates(cell), std::string_view(&separator, 1)));
}

}  // namespace warpline::cells::detail
