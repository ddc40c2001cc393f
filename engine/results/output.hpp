// Writes the job's committed text, in event order, to its files. Only rank 0 has any.
#pragma once

#include <atomic>
#include <map>
#include <optional>
#include <string>

#include "engine/results/lines.hpp"
#include "engine/results/progress_line.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// A failure to write does not throw: the first is kept, and the run ends at its next committed point.
class Output {
 public:
  /// How far a file had come at a checkpoint.
  struct Mark {
    std::string path;
    std::uint64_t size = 0;
    std::uint64_t tail_checksum = 0;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(path, size, tail_checksum);
    }
  };
  static constexpr std::string_view file_prefix = "file:";
  /// By "output", "trace", or the prefix and a name.
  using Marks = std::map<std::string, Mark>;

  /// Opens the files and folders that the options name, so that a bad path shows before the run, but leaves them as
  /// they are.
  Output(const Options& options, bool is_first_rank, bool tries_folders = true);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  /// Empties the files, or cuts them back to their marks. Throws InputError if a marked file has changed.
  void begin(const Marks& marks = {});
  /// Takes batches of lines, joined in any order, that all precede those of the next call. Leaves `lines` empty.
  void write(Bytes& lines, const std::optional<Key>& before = std::nullopt);
  /// Whole lines for the main output.
  void write_text(std::string_view text);
  /// In the place of tick, for an experiment.
  void tick_runs(double seconds, std::uint64_t done, std::uint64_t runs);
  /// Call often: it lets buffered text out a few times a second, and draws the progress line.
  void tick(double now, Time gvt, std::uint64_t committed_events);
  void flush();
  /// Leaves out pipes and the standard streams, whose reader may have stalled.
  void flush_files();
  /// From another thread: numbers the write that is under way, or is 0.
  std::uint64_t write_under_way() const { return writing_.load(std::memory_order_relaxed); }
  /// Flushes to the disk.
  Marks sync();
  /// And closes all files.
  void write_final(std::string_view statistics, std::string_view report);

  const std::optional<std::string>& failure() const { return failure_; }

 private:
  struct Sink {
    std::string path;     // empty for a standard stream
    int descriptor = -1;  // a model's own files are open only while they are written, as there may be many
    bool created = false;
    std::string buffer{};
  };

  void flush_if_due(double now);
  void open(Sink& sink, const std::string& path);
  void try_folder(const std::string& folder);
  void close_files();
  Sink& file(std::string_view name);
  Sink& sink_for(const Line& line);
  void drain(Sink& sink);
  void fail(const Sink& sink);

  const Options& options_;
  bool is_first_rank_;
  Sink output_;
  Sink log_;
  Sink trace_;
  Sink statistics_;
  Sink report_;
  std::map<std::string, Sink, std::less<>> files_;
  std::size_t buffered_ = 0;
  std::uint64_t writes_ = 0;
  std::atomic<std::uint64_t> writing_{0};
  std::optional<double> started_;
  double flushed_ = 0;
  std::optional<ProgressLine> progress_;
  std::optional<std::string> failure_;
};

}  // namespace warpline::detail
