#include "engine/checkpoint/folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <array>
#include <fstream>

#include "engine/base/clock.hpp"
#include "engine/base/durable_file.hpp"
#include "engine/base/shell.hpp"
#include "engine/base/tuning.hpp"
#include "engine/base/write_all.hpp"
#include "engine/checkpoint/manifest.hpp"
#include "engine/results/warning.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

namespace fs = std::filesystem;

bool is_part(const std::string& name) {
  return name.starts_with("part-") && name.find_first_not_of("0123456789-", 4) == name.npos;
}

/// Gives the files of one run new names.
class Shelf {
 public:
  Shelf(const Options& options, const Output::Marks& marks, const std::string& csv = {}) : options_(options) {
    for (const auto& [flag, path] : {std::pair("output", options.output), {"trace", options.trace}}) {
      // A file that this run does not write can stay where it is.
      const auto mark = marks.find(flag);
      std::error_code error;
      if (mark != marks.end() && fs::exists(mark->second.path, error) &&
          !fs::equivalent(mark->second.path, path, error)) {
        flags_ += fmt::format(" --{} {}", flag, shell_word(mark->second.path));
      } else if (has_contents(path)) {
        files_.emplace_back(flag, path);
      }
    }
    for (const auto& [flag, path] : {std::pair("stats", options.stats), {"report", options.report}, {"csv", csv}}) {
      if (has_contents(path)) files_.emplace_back(flag, path);
    }
    for (const auto& [role, mark] : marks) {
      if (role.starts_with(Output::file_prefix) && (has_contents(mark.path) || fs::is_directory(mark.path)))
        named_files_.emplace_back(role.substr(Output::file_prefix.size()), mark.path);
    }
    for (unsigned number = 1; tag_.empty() || is_taken(); ++number) tag_ = fmt::format("unfinished-{}", number);
  }

  fs::path folder() const { return fs::path(options_.checkpoint) / tag_; }

  /// Returns the flags that name the files where they are now.
  std::string move_output() {
    for (const auto& [flag, path] : files_) {
      move(path, renamed(path));
      flags_ += fmt::format(" --{} {}", flag, shell_word(renamed(path).string()));
    }
    for (const auto& [name, path] : named_files_) move(path, output_dir() / name);
    return named_files_.empty() ? flags_ : flags_ + " --output-dir " + shell_word(output_dir().string());
  }

 private:
  static bool has_contents(const fs::path& path) {
    std::error_code error;
    return !path.string().starts_with("/dev/") && fs::is_regular_file(path, error) && !fs::is_empty(path, error);
  }
  fs::path renamed(fs::path path) const { return path.replace_extension(tag_ + path.extension().string()); }
  fs::path output_dir() const { return fs::path(options_.output_dir) / tag_; }
  bool is_taken() const {
    return fs::exists(folder()) || (!named_files_.empty() && fs::exists(output_dir())) ||
           std::ranges::any_of(files_, [&](const auto& file) { return fs::exists(renamed(file.second)); });
  }
  // A run that resumes another checkpoint may go on with the same files, and a link is meant to stay.
  void move(const fs::path& from, const fs::path& to) const {
    if (to.has_parent_path()) fs::create_directories(to.parent_path());
    std::error_code error;
    const bool stays = !options_.resume.empty() || fs::is_symlink(from);
    if (!stays) fs::rename(from, to, error);
    if (stays || error) fs::copy(from, to, fs::copy_options::recursive);
  }

  const Options& options_;
  std::vector<std::pair<std::string, fs::path>> files_;        // by flag
  std::vector<std::pair<std::string, fs::path>> named_files_;  // by the model's name for each
  std::string flags_;
  std::string tag_;
};

// The checkpoint is whole in its new place before it leaves the old.
void set_aside(const Options& options, std::string_view file, const Output::Marks& marks, const std::string& csv,
               const std::string& what) try {
  Shelf shelf(options, marks, csv);
  fs::create_directory(shelf.folder());
  for (const fs::directory_entry& entry : fs::directory_iterator(options.checkpoint)) {
    const std::string name = entry.path().filename().string();
    if (name != file && !is_part(name)) continue;
    std::error_code cannot_link;
    fs::create_hard_link(entry.path(), shelf.folder() / name, cannot_link);
    if (cannot_link) fs::copy_file(entry.path(), shelf.folder() / name);
  }
  sync_folder(shelf.folder());
  const std::string flags = shelf.move_output();
  fs::remove(fs::path(options.checkpoint) / file);
  fmt::print(stderr,
             "warpline: warning: {0} held an unfinished {1}, which has been set aside. To go on with it, give its "
             "flags and: --resume {2} --checkpoint {2}{3}\n  With --resume-if-present, a run goes on by itself.\n",
             options.checkpoint, what, shell_word(shelf.folder().string()), flags);
} catch (const fs::filesystem_error& error) {
  throw ResourceError(fmt::format("cannot set aside the unfinished {} in {}: {}: {}", what, options.checkpoint,
                                  error.path1().string(), error.code().message()));
}

}  // namespace

void make_checkpoint_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    throw ResourceError(fmt::format("cannot make the checkpoint folder {}: {}", folder.string(), error.message()));
}

// One that cannot be looked at counts, so that it is refused by name and not replaced.
bool holds_checkpoint(const fs::path& folder) {
  std::error_code error;
  return fs::exists(folder / "manifest", error) || error;
}

bool is_same_folder(const fs::path& a, const fs::path& b) {
  std::error_code error;
  return fs::equivalent(a, b, error);
}

void remove_parts(const fs::path& folder, const std::function<bool(const std::string&)>& unwanted) {
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename().string();
    if (is_part(name) && unwanted(name)) fs::remove(entry.path(), ignored);
  }
}

FolderLock::FolderLock(const Options& options) : path_(fs::path(options.checkpoint) / "lock") {
  make_checkpoint_folder(options.checkpoint);
  for (const double start = monotonic_seconds(); !try_lock(options); usleep(20'000)) {
    if (monotonic_seconds() - start < tuning::seconds_to_get_lock) continue;
    std::string holder;
    std::getline(std::ifstream(path_), holder);
    throw ResourceError(
        fmt::format("the checkpoint folder {} is in use by another job ({}); give each job a folder of its own",
                    options.checkpoint, holder));
  }
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  if (ftruncate(descriptor_, 0) == 0) write_all(descriptor_, fmt::format("process {} on {}\n", getpid(), host.data()));
}

// A file and not the folder itself, since NFS locks only what is open for writing.
bool FolderLock::try_lock(const Options& options) {
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  const auto cause = [] { return std::generic_category().message(errno); };
  if (descriptor_ < 0)
    throw ResourceError(fmt::format("cannot write the checkpoint file {}: {}", path_.string(), cause()));
  const bool is_locked = flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
  if (!is_locked && errno != EWOULDBLOCK) {
    print_warning(options, 0, fmt::format("cannot lock {} against other jobs: {}", options.checkpoint, cause()));
    return true;
  }
  // Its last holder may have removed it in the meantime.
  struct stat held {};
  struct stat named {};
  if (is_locked && fstat(descriptor_, &held) == 0 && stat(path_.c_str(), &named) == 0 && held.st_ino == named.st_ino)
    return true;
  close(descriptor_);
  return false;
}

FolderLock::~FolderLock() {
  unlink(path_.c_str());
  close(descriptor_);
}

void set_aside_unfinished_run(const Options& options) {
  Manifest manifest;
  try {
    manifest = Manifest::read(options.checkpoint);
  } catch (const InputError&) {
    // It may be of a later release, or worth mending.
  }
  if (!manifest.is_finished)
    set_aside(options, "manifest", manifest.files, {}, fmt::format("run at time {}", manifest.reached));
}

void set_aside_unfinished_experiment(const Options& options, std::string_view file, const std::string& csv,
                                     const Output::Marks& named_files) {
  set_aside(options, file, named_files, csv, "experiment");
}

}  // namespace warpline::detail
