#include "engine/experiment/ledger.hpp"

#include <fmt/format.h>

#include "engine/base/clock.hpp"
#include "engine/base/tuning.hpp"
#include "engine/experiment/design.hpp"
#include "engine/results/warning.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view ledger_name = "experiment";
constexpr std::string_view ledger_magic = "warpline experiment";
constexpr std::string_view end_of_ledger = "finished";

bool is_of_finished_experiment(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  Bytes tail(end_of_ledger.size(), 0);
  file.seekg(-std::ssize(tail), std::ios::end).read(tail.data(), std::ssize(tail));
  return tail == end_of_ledger;
}

Output::Marks run_folders(const Options& options) {
  Output::Marks folders;
  std::error_code error;
  for (const fs::directory_entry& entry :
       fs::directory_iterator(options.output_dir.empty() ? "." : options.output_dir, error)) {
    const std::string name = entry.path().filename().string();
    if (entry.is_directory(error) && Design::is_run_folder(name))
      folders[std::string(Output::file_prefix) + name].path = entry.path();
  }
  return folders;
}

}  // namespace

Ledger::Ledger(const Options& options, const std::string& csv, std::vector<Identity> identities)
    : options_(options), identities_(std::move(identities)), resumed_folder_(options.resume) {
  if (!options.checkpoint.empty()) {
    lock_ = std::make_unique<FolderLock>(options);
    const fs::path path = fs::path(options.checkpoint) / ledger_name;
    std::error_code error;
    if (fs::exists(path, error)) {
      if (options.resume_if_present) resumed_folder_ = options.checkpoint;
      if (!is_same_folder(resumed_folder_, options.checkpoint) && !is_of_finished_experiment(path))
        set_aside_unfinished_experiment(options, ledger_name, csv, run_folders(options));
    }
  }
  if (!resumed_folder_.empty()) require_same_experiment();
}

void Ledger::require_same_experiment() {
  const std::string folder = resumed_folder_.string();
  BlockReader& file = resumed_.emplace(resumed_folder_ / ledger_name);
  Bytes block;
  if (!file.read(block) || !block.starts_with(ledger_magic)) file.refuse("it is not an experiment's");
  std::string_view rest = std::string_view(block).substr(ledger_magic.size());
  if (const auto version = take<std::uint32_t>(rest); version > static_cast<std::uint32_t>(Format::current))
    throw InputError(fmt::format("the checkpoint in {} has format version {}, of a later release", folder, version));
  if (const auto end = take<Time>(rest); end != options_.end)
    throw InputError(fmt::format("the checkpoint in {} has --end {}, not {}", folder, end, options_.end));
  const auto stored = take_archived<std::vector<Identity>>(rest);
  if (stored.size() != identities_.size())
    throw InputError(
        fmt::format("the checkpoint in {} has {} scenario(s), not {}", folder, stored.size(), identities_.size()));
  for (std::size_t index = 0; index < stored.size(); ++index) identities_[index].require_same(stored[index], folder);
}

// The resumed runs are copied, which also drops a last one that a kill has cut short.
void Ledger::begin(const std::function<void(RunSummary)>& take) {
  const fs::path path = fs::path(options_.checkpoint) / ledger_name;
  if (lock_) {
    Bytes heading(ledger_magic);
    put(heading, static_cast<std::uint32_t>(Format::current));
    put(heading, options_.end);
    file_.emplace(path.string() + ".new").write(heading + to_bytes(identities_));
  }
  for (Bytes block; resumed_;) {
    try {
      if (!resumed_->read(block) || block == end_of_ledger) break;
    } catch (const InputError& error) {
      print_warning(options_, 0, fmt::format("{}; the runs from there on are made again", error.what()));
      break;
    }
    if (file_) file_->write(block);
    std::string_view rest = block;
    take(take_archived<RunSummary>(rest));
  }
  resumed_.reset();
  if (file_) file_->rename(path);
}

void Ledger::add(const RunSummary& run) {
  if (!file_) return;
  file_->write(to_bytes(run));
  if (monotonic_seconds() - synced_at_ < tuning::seconds_between_syncs) return;
  file_->flush();
  synced_at_ = monotonic_seconds();
}

void Ledger::close(bool is_finished) {
  if (file_ && is_finished) file_->write(end_of_ledger);
  if (file_) file_->sync();
}

}  // namespace warpline::detail
