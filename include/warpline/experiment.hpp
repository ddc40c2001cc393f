// Many runs of one model: replications with confidence intervals, and sweeps over its flags.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "warpline/statistics.hpp"

namespace warpline {

struct Experiment {
  struct Sweep {
    std::string flag;  // one of the model's, without its dashes
    std::vector<std::string> values;
  };
  struct Precision {
    std::string result;
    double relative = 0;  // the half width over the mean
  };

  /// Runs of each scenario, with the seeds from Options::seed on. With `precision` it is the most, and 0 means 10,000.
  std::uint64_t replications = 0;
  std::vector<Sweep> sweeps{};  // each combination is a scenario, and the last sweep changes fastest
  std::optional<Precision> precision{};
  std::string csv{};  // a file with a row for each run and result
};

struct Estimate {
  double mean = 0;
  double half_width = 0;   // of Student's 95% interval; NaN from a single run
  std::uint64_t runs = 0;  // that had the result: a tally with no sample has no mean
};

struct Scenario {
  std::map<std::string, std::string> parameters;  // the swept flags
  std::uint64_t replications = 0;
  std::map<std::string, Estimate> estimates;    // of each counter, and of the mean of each tally and level
  std::map<std::string, Estimate> differences;  // from the first scenario, paired by seed
};

struct ExperimentResult {
  Statistics statistics;  // the counts are summed over the runs, and there are no results
  std::vector<Scenario> scenarios;
};

}  // namespace warpline
