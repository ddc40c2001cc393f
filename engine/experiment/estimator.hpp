// Means and Student's intervals over the runs of an experiment, in memory that does not grow with their number.
#pragma once

#include "engine/experiment/design.hpp"
#include "engine/experiment/run_summary.hpp"

namespace warpline::detail {

/// It takes the runs in their order, so its sums do not depend on the layout.
class Estimator {
 public:
  explicit Estimator(const Design& design) : design_(design), scenarios_(design.scenarios()) {}

  void add(const RunSummary& run);
  /// Whether the named result is that precise in every scenario. Throws InputError if no run has had it.
  bool is_precise(const Experiment::Precision& precision) const;
  std::vector<Scenario> scenarios() const;

 private:
  using Name = std::pair<std::string, Measure>;
  /// Welford's running mean and variance.
  struct Moments {
    std::uint64_t count = 0;
    double mean = 0;
    double squares = 0;

    void add(double value);
    Estimate estimate() const;
  };
  struct Sums {
    std::uint64_t replications = 0;
    std::map<Name, Moments> values;
    std::map<Name, Moments> differences;
  };

  void learn(const Name& name);
  std::string shown(const Name& name) const;

  const Design& design_;
  std::vector<Sums> scenarios_;
  std::map<Name, std::optional<double>> baseline_;  // all names, with their values in this seed's first scenario
};

}  // namespace warpline::detail
