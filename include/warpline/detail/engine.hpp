// The entry points of the compiled kernel.
#pragma once

#include <functional>
#include <memory>

#include "warpline/detail/model_source.hpp"
#include "warpline/experiment.hpp"
#include "warpline/options.hpp"
#include "warpline/statistics.hpp"

namespace warpline::detail {

class Job;

/// Simulation without its types.
class Engine {
 public:
  /// Checks the options against the model and runs init.
  Engine(ModelOps model, Options options);
  ~Engine();
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  bool run_until(Time time);
  void send_at(LpId to, Time time, Priority priority, const std::function<void(void* message)>& construct);
  Time next_event_time();
  /// Runs to the end, calls the model's finish and writes the statistics.
  void finish();
  /// Valid after a failure too.
  const Statistics& statistics() const;
  /// Why the finished run gained little from its workers, and what to change. Empty if it gained enough.
  const std::string& advice() const;
  unsigned rank() const;
  bool holds(LpId lp) const;
  void* state(LpId lp);
  /// Brings every state to rank 0, if states can cross ranks.
  void gather_states();

 private:
  std::unique_ptr<Job> job_;
};

int run_main(int argc, char** argv, const ModelSource& source);
ExperimentResult run_experiment(const ModelSource& source, const Experiment& experiment, const Options& options);

}  // namespace warpline::detail
