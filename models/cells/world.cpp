#include "models/cells/world.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

namespace warpline::cells::detail {
namespace {

constexpr std::uint32_t no_rules = ~std::uint32_t{0};
constexpr double most_values = 0x1p31;

/// Moves to the next place in a box, last axis fastest. False after the last.
bool advance(Coordinates& place, const Coordinates& extents) {
  for (std::size_t axis = place.size(); axis-- > 0; place[axis] = 0) {
    if (++place[axis] < extents[axis]) return true;
  }
  return false;
}

/// The offset nearest to zero that reads the same cell, or that is off the grid as well.
std::int64_t shortest(std::int64_t offset, std::int64_t extent, bool wrapped) {
  if (!wrapped) return std::clamp(offset, -extent, extent);
  offset %= extent;
  return 2 * std::abs(offset) <= extent ? offset : offset < 0 ? offset + extent : offset - extent;
}

/// How far the neighbourhood reaches along an axis, down and up.
std::pair<std::int64_t, std::int64_t> reach(const Space& space, std::size_t axis) {
  std::pair<std::int64_t, std::int64_t> depths;
  for (const Coordinates& neighbour : space.offsets) {
    const std::int64_t offset = shortest(neighbour[axis], space.extents[axis], space.wrapped);
    depths = {std::max(depths.first, -offset), std::max(depths.second, offset)};
  }
  return depths;
}

/// Tiles span the axes after `axis`, and are one cell thick along those before it. They depend on the grid alone, so
/// that the events, and with them the digest, are the same on any layout.
struct Tiling {
  Tiling(const Space& space, std::uint64_t tile_cells) : extents(space.extents.size(), 1), axis(extents.size() - 1) {
    const std::uint64_t cells = space.cells();
    const auto wanted = static_cast<std::int64_t>(tile_cells != 0 ? std::min(tile_cells, cells)
                                                                  : std::clamp<std::uint64_t>(cells / 64, 4096, 32768));
    for (; axis > 0 && slice * space.extents[axis] <= wanted; --axis) slice *= extents[axis] = space.extents[axis];
    pieces = (space.extents[axis] - 1) / std::max<std::int64_t>(wanted / slice, 1) + 1;
    lines = static_cast<std::int64_t>(cells) / slice / space.extents[axis];
    extents[axis] = (space.extents[axis] - 1) / pieces + 1;
  }

  Coordinates extents;  // of the largest tile
  std::size_t axis;
  std::int64_t slice = 1;   // cells for each step along it
  std::int64_t pieces = 0;  // that it is cut into
  std::int64_t lines = 0;   // that are cut so
};

}  // namespace

Shape::Shape(const Space& space, Coordinates of_tile, bool lists)
    : planes(space, lists),
      extents(std::move(of_tile)),
      before(extents.size()),
      strides(extents.size()),
      distances(space.offsets.size()) {
  std::int64_t stride = 1;
  std::int64_t first = 0;
  for (std::size_t axis = extents.size(); axis-- > 0;) {
    for (std::size_t index = 0; index < space.offsets.size(); ++index)
      distances[index] += shortest(space.offsets[index][axis], space.extents[axis], space.wrapped) * stride;
    const auto [down, up] = reach(space, axis);
    before[axis] = down;
    strides[axis] = stride;
    first += down * stride;
    stride *= down + extents[axis] + up;
  }
  for (const std::ptrdiff_t distance : std::set<std::ptrdiff_t, std::greater<>>(distances.begin(), distances.end())) {
    nearest = std::min(nearest, distance);
    farthest = std::max(farthest, distance);
    readers.push_back(-distance);
  }
  positions = static_cast<std::uint32_t>(stride);
  inner.resize(positions / 64 + 1);
  cell_at_position.resize(positions);
  Coordinates place(extents.size());
  do {
    std::int64_t position = first;
    for (std::size_t axis = 0; axis < place.size(); ++axis) position += place[axis] * strides[axis];
    set_bit(inner, position);
    cell_at_position[position] = static_cast<std::uint32_t>(position_of_cell.size());
    position_of_cell.push_back(static_cast<std::uint32_t>(position));
  } while (advance(place, extents));
}

Planes::Planes(const Space& space, bool lists)
    : visible_count(space.ports.size() * space.width),
      variables(visible_count),
      computed(variables + space.variables.size()),
      timer(computed + (space.inertial ? visible_count : 0)),
      stamp(timer + (space.inertial ? 1 : 0)),
      listed(stamp + (space.inertial ? 1 : 0)),
      count(listed + (lists ? visible_count : 0)) {}

void Tile::index_mirrors() {
  std::stable_sort(mirrors.begin(), mirrors.end(),
                   [](const Mirror& a, const Mirror& b) { return a.source < b.source; });
  std::uint32_t next = 0;
  for (std::size_t word = 0; word < exported.size(); ++word) {
    exported_before.push_back(static_cast<std::uint32_t>(mirror_starts.size()));
    for (std::uint64_t bits = exported[word]; bits != 0; bits &= bits - 1) {
      mirror_starts.push_back(next);
      while (next < mirrors.size() && mirrors[next].source == 64 * word + std::countr_zero(bits)) ++next;
    }
  }
  mirror_starts.push_back(next);
}

void check_stored_values(const Space& space, const Settings& settings) {
  space.cells();
  const Tiling tiling(space, settings.tile_cells);
  double values =
      static_cast<double>(tiling.lines * tiling.pieces) * static_cast<double>(Planes(space, settings.lists).count);
  for (std::size_t axis = 0; axis < space.extents.size(); ++axis) {
    const auto [before, after] = reach(space, axis);
    values *= static_cast<double>(before + tiling.extents[axis] + after);
  }
  if (values <= most_values) return;
  throw InputError(
      fmt::format("{}: the cells and their halos would hold more than the limit of 2^31 values", space.origin));
}

World::World(Structure structure, const Settings& settings) : Structure(std::move(structure)), Settings(settings) {
  for (std::uint32_t space = 0; space < spaces.size(); ++space) cut(space);
  for (Tile& tile : tiles) assign_rules(tile);
  link();
}

void World::cut(std::uint32_t index) {
  const Space& space = spaces[index];
  auto [extents, axis, slice, pieces, lines] = Tiling(space, tile_cells);
  std::map<std::int64_t, std::shared_ptr<const Shape>> shapes;
  for (std::int64_t line = 0; line < lines; ++line) {
    for (std::int64_t piece = 0; piece < pieces; ++piece) {
      const std::int64_t from = piece * space.extents[axis] / pieces;
      extents[axis] = (piece + 1) * space.extents[axis] / pieces - from;
      std::shared_ptr<const Shape>& shape = shapes[extents[axis]];
      if (!shape) shape = std::make_shared<Shape>(space, extents, lists);
      Tile& tile = tiles.emplace_back();
      tile.space = index;
      tile.first_cell = static_cast<std::uint64_t>((line * space.extents[axis] + from) * slice);
      tile.shape = shape;
      tile.exported.resize(shape->words());
    }
  }
}

void World::assign_rules(Tile& tile) const {
  const Space& space = spaces[tile.space];
  const Shape& shape = *tile.shape;
  const Coordinates origin = space.coordinates(tile.first_cell);
  tile.rules = {no_rules};
  for (const Space::Zone& zone : space.zones) {
    Coordinates low = origin;
    Coordinates overlap = origin;
    for (std::size_t axis = 0; axis < origin.size(); ++axis) {
      low[axis] = std::max(zone.low[axis], origin[axis]);
      overlap[axis] = std::min(zone.high[axis], origin[axis] + shape.extents[axis] - 1) - low[axis] + 1;
    }
    if (*std::min_element(overlap.begin(), overlap.end()) <= 0) continue;
    if (overlap == shape.extents) {
      tile.rules = {static_cast<std::uint32_t>(zone.rules)};
      continue;
    }
    tile.rules.resize(shape.positions, std::uint32_t{tile.rules.front()});
    Coordinates within(origin.size());
    do {
      Coordinates place = low;
      for (std::size_t axis = 0; axis < place.size(); ++axis) place[axis] += within[axis];
      tile.rules[tile.position(space.cell_at(place).value_or(0))] = static_cast<std::uint32_t>(zone.rules);
    } while (advance(within, overlap));
  }
  for (const std::uint32_t position : shape.position_of_cell) {
    if (tile.rules[tile.rules.size() == 1 ? 0 : position] != no_rules) continue;
    throw InputError(fmt::format("{}: the cell {} has no rules: it needs a localTransition or a zone", space.origin,
                                 space.cell_name(tile.cell(position), ',')));
  }
}

std::uint32_t World::tile_of(std::uint32_t space, std::uint64_t cell) const {
  const auto starts_by_then = [&](const Tile& tile) {
    return std::pair(tile.space, tile.first_cell) <= std::pair(space, cell);
  };
  return static_cast<std::uint32_t>(std::partition_point(tiles.begin(), tiles.end(), starts_by_then) - tiles.begin() -
                                    1);
}

LpId World::lp_of(const Target& target) const {
  return target.is_cell ? tile_of(target.owner, spaces[target.owner].inputs[target.port].cell)
                        : tiles.size() + target.owner;
}

void World::for_each_in_halo(const Tile& tile, const std::function<void(std::uint32_t, std::uint64_t)>& visit) const {
  const Space& space = spaces[tile.space];
  const Shape& shape = *tile.shape;
  const Coordinates origin = space.coordinates(tile.first_cell);
  Coordinates place = origin;
  for (std::uint32_t position = 0; position < shape.positions; ++position) {
    if (test_bit(shape.inner, position)) continue;
    std::int64_t rest = position;
    for (std::size_t axis = 0; axis < place.size(); rest %= shape.strides[axis++]) {
      place[axis] = origin[axis] + rest / shape.strides[axis] - shape.before[axis];
    }
    if (const auto cell = space.cell_at(place)) visit(position, *cell);
  }
}

// A value with transport delay is sent when it is scheduled, so the rules' least delay is the lookahead. One with
// inertial delay can be withdrawn until the last moment, which leaves none.
void World::link() {
  std::vector<Time> lookaheads;
  for (const Space& space : spaces) {
    Time least = space.inertial ? 0 : space.inputs.empty() ? never : space.default_delay;
    for (const auto& rules : space.rules) least = std::min(least, rules->least_delay());
    lookaheads.push_back(least < never ? least : 0);
  }
  std::vector<Topology::Link> links;
  for (std::uint32_t reader = 0; reader < tiles.size(); ++reader) {
    const std::uint32_t space = tiles[reader].space;
    for_each_in_halo(tiles[reader], [&](std::uint32_t position, std::uint64_t cell) {
      const std::uint32_t owner = tile_of(space, cell);
      Tile& source = tiles[owner];
      source.mirrors.push_back({source.position(cell), reader, position});
      set_bit(source.exported, source.position(cell));
      if (links.empty() || links.back().from != owner || links.back().to != reader)
        links.push_back({owner, reader, lookaheads[space]});
    });
  }
  for (std::uint32_t space = 0; space < spaces.size(); ++space) {
    for (const auto& [from, targets] : spaces[space].outputs) {
      const std::uint32_t owner = tile_of(space, from.first);
      Tile& tile = tiles[owner];
      for (const Target& target : targets) {
        links.push_back({owner, lp_of(target)});
        if (from.second != "out") continue;
        tile.outlets.push_back({tile.position(from.first), target});
        set_bit(tile.exported, tile.position(from.first));
      }
    }
  }
  for (Tile& tile : tiles) tile.index_mirrors();
  for (std::size_t index = 0; index < components.size(); ++index) {
    for (const Target& target : components[index].targets) links.push_back({tiles.size() + index, lp_of(target)});
  }
  topology = Topology::graph(tiles.size() + components.size(), std::move(links), Topology::Direction::one_way);
}

}  // namespace warpline::cells::detail
