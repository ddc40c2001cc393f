// Which LPs are neighbours: a Cartesian grid or a graph. It guides placement and the CMB protocol.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "warpline/types.hpp"

namespace warpline {

/// Immutable, and cheap to copy. Bad arguments throw InputError.
class Topology {
 public:
  struct Axis {
    std::uint64_t extent = 1;
    bool periodic = false;
  };
  struct Link {
    LpId from = 0;
    LpId to = 0;
    Time lookahead = 0;  // the least delay of a send along this link, where it exceeds the model's
  };
  enum class Direction : std::uint8_t { both_ways, one_way };

  /// No LPs.
  Topology();
  /// LPs are numbered with the last axis varying fastest. Neighbours are one step apart along one axis.
  static Topology cartesian(std::vector<Axis> axes);
  /// Links from an LP to itself are dropped, and a repeated link counts once, with its least lookahead.
  static Topology graph(LpId size, std::vector<Link> links, Direction direction = Direction::both_ways);

  LpId size() const;
  /// The LPs that `lp` links to are numbered from 0 to degree - 1, in ascending order of id.
  std::size_t degree(LpId lp) const;
  LpId neighbour(LpId lp, std::size_t index) const;
  std::vector<LpId> neighbours(LpId lp) const;
  /// The link's own lookahead, or nothing if there is no such link.
  std::optional<Time> link(LpId from, LpId to) const;
  bool has_link_lookahead() const;

  /// Empty for a graph.
  std::span<const Axis> axes() const;
  std::vector<std::uint64_t> coordinates(LpId lp) const;
  /// Periodic axes wrap; past the edge of another there is no LP.
  std::optional<LpId> at(std::span<const std::int64_t> coordinates) const;
  std::optional<LpId> shift(LpId lp, std::size_t axis, std::int64_t offset) const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace warpline
