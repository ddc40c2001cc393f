// Moves the states of migrated LPs to the memory that is nearest to their new threads.
#pragma once

#include "engine/core/process.hpp"

namespace warpline::detail {

/// After the owners have changed from `earlier`. What a state holds on the heap follows only if it has a serialize.
void follow_to_numa_nodes(Process& process, const std::vector<std::uint32_t>& earlier);

}  // namespace warpline::detail
