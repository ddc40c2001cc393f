// Reads a graph from an edge list or a Matrix Market file, as people's tools write them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "warpline/flags.hpp"
#include "warpline/topology.hpp"

namespace warpline {

/// What the reader is told where it cannot tell from the file.
struct EdgeListFormat {
  std::string columns{};  // of an edge's two ends, by name or counted from 1, such as "from,to" or "2,3"
  int header = -1;        // the line that names the columns; 0: there is none; -1: find out

  /// Adds --columns and --header, to which the reader's messages refer.
  void flags(Flags& flags);
};

struct EdgeList {
  Topology topology;
  std::vector<std::string> names;  // by LP, ascending: as numbers if all are, and otherwise as text
  std::uint64_t edges = 0;         // in the file, with any repeats and loops
  std::vector<std::string> notes;  // for the user: what was assumed or left out, each with its place
};

/// Throws InputError with the file, line and cause.
EdgeList read_edge_list(const std::string& path, const EdgeListFormat& format = {},
                        Topology::Direction direction = Topology::Direction::both_ways);

}  // namespace warpline
