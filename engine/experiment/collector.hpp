// Takes an experiment's runs in their order, writes what they gave, and says when there are enough.
#pragma once

#include <fstream>

#include "engine/experiment/estimator.hpp"
#include "engine/experiment/ledger.hpp"
#include "engine/job/rescue.hpp"
#include "engine/results/output.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {

/// On rank 0. A failure does not throw, but ends the experiment.
class RunCollector {
 public:
  struct Verdict {
    bool is_over = false;
    std::uint64_t next = 0;                 // the runs before it count
    std::vector<std::uint64_t> done_early;  // later ones that need not be made again
    std::uint64_t first_unwanted = 0;       // the files of the runs from it on are of no use

    template <class Archive>
    void serialize(Archive& archive) {
      archive(is_over, next, done_early, first_unwanted);
    }
  };

  /// Resumes what the options ask for. Throws if a file cannot be used.
  RunCollector(const Design& design, const Options& options, std::vector<Identity> identities, Transport& transport);

  void add(RunSummary run);
  bool is_over() const { return is_over_; }
  Verdict verdict() const;
  /// Writes the statistics and the report, and then throws the failure, if there was one. `layout` has the threads,
  /// ranks and times.
  ExperimentResult close(const Statistics& layout);

 private:
  void count_in_order(RunSummary run);
  void count(const RunSummary& run);
  void write_rows(const RunSummary& run);
  void warn_of_doubts() const;

  const Design& design_;
  const Options& options_;
  Ledger ledger_;
  Output output_;
  Rescue rescue_;
  std::ofstream csv_;
  Estimator estimator_;
  Statistics sums_;
  std::uint64_t digest_ = 0;
  std::uint64_t next_ = 0;
  std::map<std::uint64_t, RunSummary> early_;
  Bytes first_run_;
  bool seeds_matter_ = false;
  bool has_resumed_ = false;
  bool is_precise_ = false;
  bool is_over_ = false;
  std::optional<Error> failure_;
  double started_;
};

}  // namespace warpline::detail
