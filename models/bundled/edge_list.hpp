// Reads a graph from an edge list, as SNAP and spreadsheets write them.
#pragma once

#include <string>
#include <vector>

#include "warpline/topology.hpp"

namespace warpline::models {

struct EdgeList {
  std::vector<std::uint64_t> ids;     // the file's, ascending; a node's index is its LP
  std::vector<Topology::Link> links;  // between indices
};

/// Throws InputError with the file, line and cause.
EdgeList read_edge_list(const std::string& path);

}  // namespace warpline::models
