// Reads the section of a cell space.
#pragma once

#include "models/cells/ma/source.hpp"

namespace warpline::cells::detail {

/// All but its links, which belong to the structure around it.
Space read_space(Source& source, const Section& section);

/// The index in Space::inputs of a word like "port@space(1,2)", which comes into being by being named.
std::uint32_t input_named(Space& space, const Word& word);
/// The cell and port of such a word.
std::pair<std::uint64_t, std::string> cell_port(const Space& space, const Word& word);

}  // namespace warpline::cells::detail
