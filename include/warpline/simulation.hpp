// The ways to run a model: as a whole program, as one call, a stretch at a time, or many times.
#pragma once

#include <utility>
#include <vector>

#include "warpline/detail/engine.hpp"
#include "warpline/errors.hpp"
#include "warpline/model.hpp"

namespace warpline {

/// A run that the caller steps. In a job of several ranks, all make the same calls. Failures throw an Error.
template <class M>
class Simulation {
  static_assert(detail::require_model<M>());

 public:
  /// Runs init. The model must outlive the simulation.
  explicit Simulation(const M& model, Options options = {})
      : engine_(detail::Shim<M>::describe(model), std::move(options)) {}
  explicit Simulation(const M&& model, Options options = {}) = delete;

  /// Commits every event before `time` and runs none after it. False once the run is over.
  bool run_until(Time time) { return engine_.run_until(time); }
  /// Of the earliest event that has yet to run, on any rank, or `never`.
  Time next_event_time() { return engine_.next_event_time(); }
  /// An event from outside, at a time that the run has not passed. Its sender is its receiver.
  void send_at(LpId to, Time time, typename M::Message message, Priority priority = 0) {
    engine_.send_at(to, time, priority, [&](void* at) { new (at) typename M::Message(std::move(message)); });
  }
  /// Runs to the end and calls the model's finish.
  const Statistics& finish() {
    engine_.finish();
    return statistics();
  }
  const Statistics& statistics() const { return engine_.statistics(); }

  unsigned rank() const { return engine_.rank(); }
  bool holds(LpId lp) const { return engine_.holds(lp); }
  /// The state of an LP that this rank holds, to read or change. Valid until the run goes on.
  typename M::State& state(LpId lp) { return *static_cast<typename M::State*>(engine_.state(lp)); }

 private:
  detail::Engine engine_;
};

template <SimulationModel M>
struct Result {
  Statistics statistics;
  /// By LP. With several ranks, rank 0 gets them all if State can cross ranks; otherwise each rank fills in its own.
  std::vector<typename M::State> states;
};

template <SimulationModel M>
Result<M> run(const M& model, Options options = {}) {
  const bool gathers = options.gather_states;
  detail::Engine engine(detail::Shim<M>::describe(model), std::move(options));
  engine.finish();
  Result<M> result{engine.statistics(), {}};
  if (!gathers) return result;
  engine.gather_states();
  const LpId size = model.size();
  result.states.reserve(size);
  for (LpId lp = 0; lp < size; ++lp) {
    if (engine.holds(lp)) {
      result.states.push_back(std::move(*static_cast<typename M::State*>(engine.state(lp))));
    } else {
      result.states.emplace_back();
    }
  }
  return result;
}

template <class M>
requires(!SimulationModel<M> && requires { typename M::State; }) auto run(const M& /*model*/,
                                                                          const Options& /*options*/ = {}) {
  static_assert(detail::require_model<M>());
}

/// Takes a model that has not been prepared: each run sets the swept flags of a copy, and prepares that.
template <SimulationModel M>
ExperimentResult run_experiment(M model, const Experiment& experiment, const Options& options = {}) {
  detail::ModelSource source = detail::source_of(model);
  if constexpr (detail::is_copyable<M>() && !detail::has_shallow_copies<M>()) source.copy = detail::copy_model<M>;
  return detail::run_experiment(source, experiment, options);
}

/// Reads the flags, runs the model, reports on standard error and returns the exit status.
template <class M>
requires SimulationModel<std::remove_cvref_t<M>>
int run_main(M&& model, int argc, char** argv) { return detail::run_main(argc, argv, detail::source_of(model)); }

template <class M>
int run_main(M&& /*model*/, int /*argc*/, char** /*argv*/) {
  static_assert(detail::require_model<std::remove_cvref_t<M>>());
  return 1;
}

}  // namespace warpline
