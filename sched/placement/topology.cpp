#include "warpline/topology.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "warpline/errors.hpp"

namespace warpline {
namespace {

constexpr std::size_t most_axes = 32;

}  // namespace

struct Topology::Data {
  LpId size = 0;
  std::vector<Axis> axes;
  std::vector<std::uint64_t> strides;
  // A graph, in compressed rows.
  std::vector<std::uint64_t> first{0};
  std::vector<std::uint32_t> targets;
  std::vector<Time> lookaheads;  // empty if all are 0

  struct Adjacent {
    std::array<std::uint32_t, 2 * most_axes> lps;
    std::size_t count = 0;
  };

  void check(LpId lp) const {
    if (lp >= size) throw InputError(fmt::format("the topology has no LP {}: it has {}", lp, size));
  }

  std::optional<std::uint64_t> wrap(std::size_t axis, std::int64_t coordinate) const {
    const auto extent = static_cast<std::int64_t>(axes[axis].extent);
    if (coordinate >= 0 && coordinate < extent) return coordinate;
    return axes[axis].periodic ? std::optional<std::uint64_t>((coordinate % extent + extent) % extent) : std::nullopt;
  }

  std::optional<LpId> shift(LpId lp, std::size_t axis, std::int64_t offset) const {
    const std::uint64_t from = lp / strides[axis] % axes[axis].extent;
    if (axes[axis].periodic) offset %= static_cast<std::int64_t>(axes[axis].extent);
    const auto to = wrap(axis, static_cast<std::int64_t>(from + static_cast<std::uint64_t>(offset)));
    return to ? std::optional(lp + (*to - from) * strides[axis]) : std::nullopt;
  }

  /// A grid's neighbours are worked out in `room`.
  std::span<const std::uint32_t> neighbours(LpId lp, Adjacent& room) const {
    check(lp);
    if (axes.empty()) return std::span(targets).subspan(first[lp], first[lp + 1] - first[lp]);
    for (std::size_t axis = 0; axis < axes.size(); ++axis) {
      for (const int offset : {-1, 1}) {
        const std::optional<LpId> next = shift(lp, axis, offset);
        if (next && *next != lp) room.lps[room.count++] = static_cast<std::uint32_t>(*next);
      }
    }
    auto* end = room.lps.data() + room.count;
    std::sort(room.lps.data(), end);
    return {room.lps.data(), std::unique(room.lps.data(), end)};
  }
};

Topology::Topology() : data_(std::make_shared<Data>()) {}

Topology Topology::cartesian(std::vector<Axis> axes) {
  if (axes.empty() || axes.size() > most_axes) throw InputError("a Cartesian topology needs 1 to 32 axes");
  Data data;
  data.size = 1;
  data.strides.resize(axes.size());
  for (std::size_t axis = axes.size(); axis-- > 0;) {
    if (axes[axis].extent == 0 || axes[axis].extent > max_lps / data.size) {
      throw InputError(fmt::format("a Cartesian topology needs positive extents and at most {} LPs", max_lps));
    }
    data.strides[axis] = data.size;
    data.size *= axes[axis].extent;
  }
  data.axes = std::move(axes);
  Topology topology;
  topology.data_ = std::make_shared<Data>(std::move(data));
  return topology;
}

Topology Topology::graph(LpId size, std::vector<Link> links, Direction direction) {
  if (size > max_lps) throw InputError(fmt::format("a graph may have at most {} LPs", max_lps));
  Data data;
  data.size = size;
  data.first.resize(size + 1);
  bool timed = false;
  for (const Link& link : links) {
    data.check(std::max(link.from, link.to));
    if (!(link.lookahead >= 0))
      throw InputError(fmt::format("the link from {} to {} has a bad lookahead", link.from, link.to));
    timed |= link.lookahead > 0;
  }
  const auto for_each_link = [&](auto visit) {
    for (const Link& link : links) {
      if (link.from == link.to) continue;
      visit(link.from, link.to, link.lookahead);
      if (direction == Direction::both_ways) visit(link.to, link.from, link.lookahead);
    }
  };

  // A counting sort into rows, which leaves only each row to sort.
  for_each_link([&](LpId from, LpId, Time) { ++data.first[from]; });
  std::partial_sum(data.first.begin(), data.first.end(), data.first.begin());
  data.targets.resize(data.first.back());
  for_each_link([&](LpId from, LpId to, Time) { data.targets[--data.first[from]] = static_cast<std::uint32_t>(to); });
  std::uint32_t* kept = data.targets.data();
  for (LpId lp = 0; lp < size; ++lp) {
    const std::span row(data.targets.data() + data.first[lp], data.targets.data() + data.first[lp + 1]);
    std::sort(row.begin(), row.end());
    data.first[lp] = static_cast<std::uint64_t>(kept - data.targets.data());
    for (const std::uint32_t to : std::span(row.begin(), std::unique(row.begin(), row.end()))) *kept++ = to;
  }
  data.targets.resize(data.first.back() = static_cast<std::uint64_t>(kept - data.targets.data()));
  data.targets.shrink_to_fit();

  if (timed) {
    data.lookaheads.assign(data.targets.size(), never);
    for_each_link([&](LpId from, LpId to, Time lookahead) {
      const std::uint32_t* targets = data.targets.data();
      Time& least =
          data.lookaheads[std::lower_bound(targets + data.first[from], targets + data.first[from + 1], to) - targets];
      least = std::min(least, lookahead);
    });
    if (std::all_of(data.lookaheads.begin(), data.lookaheads.end(), [](Time least) { return least == 0; }))
      data.lookaheads = {};
  }
  Topology topology;
  topology.data_ = std::make_shared<Data>(std::move(data));
  return topology;
}

LpId Topology::size() const { return data_->size; }

std::size_t Topology::degree(LpId lp) const {
  Data::Adjacent room;
  return data_->neighbours(lp, room).size();
}

LpId Topology::neighbour(LpId lp, std::size_t index) const {
  Data::Adjacent room;
  const auto all = data_->neighbours(lp, room);
  if (index >= all.size()) throw InputError(fmt::format("LP {} has no neighbour {}: it has {}", lp, index, all.size()));
  return all[index];
}

std::vector<LpId> Topology::neighbours(LpId lp) const {
  Data::Adjacent room;
  const auto all = data_->neighbours(lp, room);
  return {all.begin(), all.end()};
}

std::optional<Time> Topology::link(LpId from, LpId to) const {
  Data::Adjacent room;
  const auto all = data_->neighbours(from, room);
  const auto found = std::lower_bound(all.begin(), all.end(), to);
  if (found == all.end() || *found != to) return std::nullopt;
  return has_link_lookahead() ? data_->lookaheads[static_cast<std::size_t>(&*found - data_->targets.data())] : 0;
}

bool Topology::has_link_lookahead() const { return !data_->lookaheads.empty(); }

std::span<const Topology::Axis> Topology::axes() const { return data_->axes; }

std::vector<std::uint64_t> Topology::coordinates(LpId lp) const {
  data_->check(lp);
  std::vector<std::uint64_t> result;
  for (std::size_t axis = 0; axis < axes().size(); ++axis)
    result.push_back(lp / data_->strides[axis] % axes()[axis].extent);
  return result;
}

std::optional<LpId> Topology::at(std::span<const std::int64_t> coordinates) const {
  if (axes().empty() || coordinates.size() != axes().size()) {
    throw InputError(fmt::format("the topology has {} axes, not {}", axes().size(), coordinates.size()));
  }
  LpId lp = 0;
  for (std::size_t axis = 0; axis < coordinates.size(); ++axis) {
    const auto coordinate = data_->wrap(axis, coordinates[axis]);
    if (!coordinate) return std::nullopt;
    lp += *coordinate * data_->strides[axis];
  }
  return lp;
}

std::optional<LpId> Topology::shift(LpId lp, std::size_t axis, std::int64_t offset) const {
  data_->check(lp);
  if (axis >= axes().size()) throw InputError(fmt::format("the topology has no axis {}", axis));
  return data_->shift(lp, axis, offset);
}

}  // namespace warpline
