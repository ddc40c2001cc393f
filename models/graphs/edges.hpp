// A file's nodes and edges, before they become a topology.
#pragma once

#include "models/graphs/records.hpp"
#include "warpline/edge_list.hpp"

namespace warpline::graphs {

struct Edges {
  std::vector<std::string> names;
  std::vector<Topology::Link> links;  // between indices into the names
  std::vector<std::string> notes;
  bool is_symmetric = false;  // each link stands for its reverse too
};

/// Nothing unless the file starts with the format's banner.
std::optional<Edges> read_matrix_market(const InputFile& file, Records records);
Edges read_rows(const Records& records, const EdgeListFormat& format);

}  // namespace warpline::graphs
