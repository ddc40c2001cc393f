// An experiment's estimates for the terminal, for --stats and for --report.
#pragma once

#include "engine/experiment/design.hpp"

namespace warpline::detail {

std::string experiment_summary(const ExperimentResult& result);
std::string experiment_json(const ExperimentResult& result);
std::string experiment_report(const Design& design, const ExperimentResult& result);

}  // namespace warpline::detail
