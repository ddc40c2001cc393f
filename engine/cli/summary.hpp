// What run_main tells the user after a run.
#pragma once

#include "warpline/statistics.hpp"

namespace warpline::detail {

/// An interruption with no signal is the time limit's.
std::string summary_of(const Statistics& run, const std::string& advice, bool was_signalled);

}  // namespace warpline::detail
