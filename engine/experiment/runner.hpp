// Makes one run of an experiment, on a model of its own.
#pragma once

#include <shared_mutex>

#include "engine/checkpoint/identity.hpp"
#include "engine/experiment/design.hpp"
#include "engine/experiment/run_summary.hpp"
#include "engine/job/monitor.hpp"

namespace warpline::detail {

/// A model that is neither prepared nor swept serves all runs. Any other is copied for each, or, if it cannot be, each
/// run is made in a child process. Several threads may call it at once.
class Runner {
 public:
  /// The options have this rank's threads and budget, which `slots` runs at a time share.
  Runner(const ModelSource& source, const ModelFlags& flags, const Design& design, const Options& options,
         std::string program, const Neighbours& neighbours, unsigned slots);

  struct Checked {
    Identity identity;
    Statistics terms;  // what it takes to repeat the scenario's first run
    std::vector<std::string> warnings;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(identity, warnings, terms.model, terms.parameters, terms.seed, terms.end, terms.warm_up, terms.version,
              terms.command);
    }
  };
  /// Prepares the scenario's model without running it, and throws what that would.
  Checked check(std::uint64_t scenario) const;
  /// `deadline` is the time limit's, by monotonic_seconds.
  RunSummary run(std::uint64_t run, double deadline);

 private:
  using Use = std::function<Bytes(const ModelOps&, const Options&)>;

  Options options_for(std::uint64_t run) const;
  /// Throws the Error that preparing or `use` throws.
  Bytes with_model(std::uint64_t run, Options options, LogLevel while_preparing, const Use& use) const;
  RunSummary attempt(std::uint64_t run, Options options, double deadline) const;
  RunSummary simulate(const ModelOps& model, Options options) const;

  const ModelSource& source_;
  const ModelFlags& flags_;
  const Design& design_;
  const Options& options_;
  std::string program_;
  const Neighbours& neighbours_;
  unsigned slots_;
  bool is_shared_;
  bool is_copied_ = false;
  std::unique_ptr<Monitor> monitor_;  // null if runs are in child processes, which would not have its thread
  std::shared_mutex budget_;          // a run that needs all of it holds this alone
  std::atomic<bool> needs_whole_budget_{false};
};

}  // namespace warpline::detail
