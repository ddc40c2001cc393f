// A cell space's starting values, from its section and its .val, .map and state variable files.
#pragma once

#include "models/cells/ma/source.hpp"

namespace warpline::cells::detail {

/// Fills in the space's width, initial values and variables.
void read_initial_values(Source& source, const Section& section, Space& space);

/// Reads either layout of a .pal file.
std::vector<ColourRange> read_palette(const std::string& path);

}  // namespace warpline::cells::detail
