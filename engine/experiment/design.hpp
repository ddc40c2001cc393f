// Which runs an experiment is made of, and their order.
#pragma once

#include "engine/job/model_flags.hpp"
#include "warpline/experiment.hpp"

namespace warpline::detail {

/// Runs are numbered seed by seed, so that the runs up to any point make a balanced experiment.
class Design {
 public:
  static constexpr std::uint64_t most_runs = 1'000'000;
  static constexpr std::uint64_t most_scenarios = 10'000;

  using Setting = std::pair<std::string, std::string>;  // a flag without its dashes, and its value

  /// Throws InputError.
  Design(const Experiment& experiment, const ModelFlags& flags, const Options& options);

  const Experiment& experiment() const { return experiment_; }
  std::uint64_t scenarios() const { return scenarios_; }
  std::uint64_t runs() const { return scenarios_ * experiment_.replications; }
  std::uint64_t scenario_of(std::uint64_t run) const { return run % scenarios_; }
  std::uint64_t seed_of(std::uint64_t run) const { return first_seed_ + run / scenarios_; }
  /// In the order of the sweeps.
  std::vector<Setting> settings(std::uint64_t scenario) const;
  /// Such as "servers=2, service=0.8".
  std::string label(std::uint64_t scenario) const;
  /// For the run's named files.
  std::string folder(std::uint64_t run) const;
  static bool is_run_folder(std::string name);

 private:
  Experiment experiment_;
  std::uint64_t first_seed_;
  std::uint64_t scenarios_ = 1;
};

}  // namespace warpline::detail
