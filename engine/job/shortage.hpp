// Says what filled the memory of a run that did not fit its budget.
#pragma once

#include "engine/lps/population.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {

/// At a quiescent cut. If `on_all_ranks`, they call it together, and all get the fullest rank's account.
std::string describe_shortage(const Population& population, const Usage& usage, bool on_all_ranks);

}  // namespace warpline::detail
