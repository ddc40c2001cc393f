// The sequential kernel: events one by one, in order. It is the oracle for every other mode.
#pragma once

#include <optional>

#include "engine/runner.hpp"
#include "engine/segment.hpp"
#include "engine/sequential/critical_path.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {

/// The runner must own every LP. Returns what was in use if the model did not fit its budget.
std::optional<Usage> run_sequentially(Runner& runner, const Segment& segment, CriticalPath* critical_path);

}  // namespace warpline::detail
