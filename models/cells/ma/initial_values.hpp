// A cell space's starting values, from its section and its .val, .map and state variable files.
#pragma once

#include "models/cells/ma/source.hpp"

namespace warpline::cells::detail {

/// Kept sparse until the whole model is known to be within the limits.
struct StartingValues {
  std::vector<double> everywhere;    // Space::width doubles
  std::vector<std::uint64_t> cells;  // those with a value of their own; the later wins
  std::vector<double> values;        // as many doubles for each of them

  std::vector<double> by_cell(std::uint64_t count) const;
};

/// Fills in the space's width and variables.
StartingValues read_initial_values(Source& source, const Section& section, Space& space);

/// Reads either layout of a .pal file.
std::vector<ColourRange> read_palette(const std::string& path);

}  // namespace warpline::cells::detail
