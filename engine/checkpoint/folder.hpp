// A checkpoint's folder, which belongs to one job at a time and never loses an unfinished run.
#pragma once

#include <filesystem>
#include <functional>

#include "engine/results/output.hpp"

namespace warpline::detail {

/// Throws ResourceError.
void make_checkpoint_folder(const std::filesystem::path& folder);
bool holds_checkpoint(const std::filesystem::path& folder);
bool is_same_folder(const std::filesystem::path& a, const std::filesystem::path& b);
void remove_parts(const std::filesystem::path& folder, const std::function<bool(const std::string&)>& unwanted);

/// Makes the folder that the options name, and holds it until destroyed or until the process ends in any way.
class FolderLock {
 public:
  /// Throws ResourceError if another job holds it.
  explicit FolderLock(const Options& options);
  ~FolderLock();
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

 private:
  /// False if another job holds it.
  bool try_lock(const Options& options);

  std::filesystem::path path_;
  int descriptor_ = -1;
};

/// If the checkpoint there is of an unfinished run, gives it and that run's output files new names, and says how to
/// resume them. Throws ResourceError.
void set_aside_unfinished_run(const Options& options);
/// Likewise, for an experiment whose checkpoint is this file. `named_files` are its runs' folders.
void set_aside_unfinished_experiment(const Options& options, std::string_view file, const std::string& csv,
                                     const Output::Marks& named_files);

}  // namespace warpline::detail
