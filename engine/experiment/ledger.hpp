// An experiment's checkpoint: a file to which each finished run is added.
#pragma once

#include <functional>
#include <memory>

#include "engine/base/durable_file.hpp"
#include "engine/checkpoint/folder.hpp"
#include "engine/checkpoint/identity.hpp"
#include "engine/experiment/run_summary.hpp"

namespace warpline::detail {

/// On rank 0. Its form is described in docs/checkpoints.md.
class Ledger {
 public:
  /// Takes the checkpoint folder, if there is one. `identities` are those of the scenarios. Throws InputError if what
  /// is to be resumed is of another experiment.
  Ledger(const Options& options, const std::string& csv, std::vector<Identity> identities);

  /// Starts the new file, and passes on the runs that are resumed.
  void begin(const std::function<void(RunSummary)>& take);
  void add(const RunSummary& run);
  void close(bool is_finished);

 private:
  void require_same_experiment();

  const Options& options_;
  std::vector<Identity> identities_;
  std::unique_ptr<FolderLock> lock_;
  std::filesystem::path resumed_folder_;
  std::optional<BlockReader> resumed_;
  std::optional<BlockWriter> file_;
  double synced_at_ = 0;
};

}  // namespace warpline::detail
