// A model's spaces cut into tiles, which with its components are its LPs.
#pragma once

#include <bit>

#include "models/cells/space.hpp"

namespace warpline::cells::detail {

inline bool test_bit(std::span<const std::uint64_t> bits, std::size_t index) {
  return (bits[index / 64] >> index % 64 & 1) != 0;
}
inline void set_bit(std::span<std::uint64_t> bits, std::size_t index) {
  bits[index / 64] |= std::uint64_t{1} << index % 64;
}

/// Where each part of a cell's state starts, counted in planes. The visible values come first.
struct Planes {
  Planes(const Space& space, bool lists);

  std::size_t visible_count;
  std::size_t variables;
  std::size_t computed;  // with inertial delay: the last values that a rule gave,
  std::size_t timer;     // when they are to show,
  std::size_t stamp;     // and how often the timer has been set
  std::size_t listed;    // the values last written to the CSV
  std::size_t count;
};

/// A tile is a box of consecutive cells, so that tiles in order give the CSV's order. It is stored dense, inside a
/// halo as deep as the neighbourhood reaches; a neighbour is then a fixed distance away, also across a wrapped border.
struct Shape {
  Shape(const Space& space, Coordinates of_tile, bool lists);

  Planes planes;
  Coordinates extents;
  Coordinates before;  // the halo's depth on the low side
  Coordinates strides;
  std::uint32_t positions = 0;
  std::vector<std::ptrdiff_t> distances;  // by neighbour
  std::ptrdiff_t nearest = 0;             // the least of them, or 0
  std::ptrdiff_t farthest = 0;
  std::vector<std::ptrdiff_t> readers;  // from a position to the cells that read it, ascending
  std::vector<std::uint64_t> inner;     // a bit for each position
  std::vector<std::uint32_t> position_of_cell;
  std::vector<std::uint32_t> cell_at_position;  // counted from the tile's first

  std::size_t words() const { return inner.size(); }
};

struct Tile {
  /// A place in some tile's halo that shows one of this tile's cells.
  struct Mirror {
    std::uint32_t source;
    std::uint32_t tile;
    std::uint32_t position;
  };
  struct Outlet {
    std::uint32_t position;
    Target target;
  };

  std::uint32_t space = 0;
  std::uint64_t first_cell = 0;
  std::shared_ptr<const Shape> shape;
  std::vector<Mirror> mirrors;                 // by source
  std::vector<Outlet> outlets;                 // links from the default port
  std::vector<std::uint64_t> exported;         // a bit for each position with a mirror or an outlet
  std::vector<std::uint32_t> exported_before;  // how many of them each word comes after
  std::vector<std::uint32_t> mirror_starts;    // for each of them, and the end
  std::vector<std::uint32_t> rules;            // by position, or one for all

  std::uint64_t cell(std::uint32_t position) const { return first_cell + shape->cell_at_position[position]; }
  std::uint32_t position(std::uint64_t of_cell) const { return shape->position_of_cell[of_cell - first_cell]; }
  /// For an exported position.
  std::span<const Mirror> mirrors_of(std::uint32_t position) const {
    const std::uint64_t lower = exported[position / 64] & ((std::uint64_t{1} << position % 64) - 1);
    const std::size_t rank = exported_before[position / 64] + static_cast<std::size_t>(std::popcount(lower));
    return {mirrors.data() + mirror_starts[rank], mirrors.data() + mirror_starts[rank + 1]};
  }
  void index_mirrors();
};

/// Throws InputError if the space's tiles would hold too many values. It allocates none of them.
void check_stored_values(const Space& space, const Settings& settings);

struct World : Structure, Settings {
  World(Structure structure, const Settings& settings);

  LpId lp_of(const Target& target) const;
  std::uint32_t tile_of(std::uint32_t space, std::uint64_t cell) const;
  /// Calls `visit(position, cell)` for each place in the tile's halo that shows a cell.
  void for_each_in_halo(const Tile& tile, const std::function<void(std::uint32_t, std::uint64_t)>& visit) const;

  std::vector<Tile> tiles;  // the components' LPs follow theirs
  Topology topology;

 private:
  void cut(std::uint32_t space);
  void assign_rules(Tile& tile) const;
  void link();
};

}  // namespace warpline::cells::detail
