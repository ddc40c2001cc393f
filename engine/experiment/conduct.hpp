// A whole experiment as one rank sees it: runs side by side on its cores, and spread over the ranks.
#pragma once

#include "engine/job/model_flags.hpp"
#include "warpline/experiment.hpp"

namespace warpline::detail {

/// All ranks call it together, and get the same. `flags` are those of the source's model, and `program` is as for
/// ModelFlags::describe.
ExperimentResult conduct(const ModelSource& source, const ModelFlags& flags, const Experiment& experiment,
                         Options options, const std::string& program);

}  // namespace warpline::detail
