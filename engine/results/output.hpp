// Writes the job's committed text, in event order, to its files. Only rank 0 has any.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "engine/cli/progress_line.hpp"
#include "engine/results/lines.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// Nothing throws: the first failure is kept, and the run ends at its next committed point.
class Output {
 public:
  /// Creates the files that the options name, so that a bad path shows before the run.
  Output(const Options& options, bool is_first_rank);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  /// Takes batches of lines, joined in any order, that all precede those of the next call. Leaves `lines` empty.
  void write(Bytes& lines, const std::optional<Key>& before = std::nullopt);
  /// Call often: it lets buffered text out a few times a second, and draws the progress line.
  void tick(double now, Time gvt, std::uint64_t committed_events);
  void flush();
  void write_statistics(std::string_view json);

  const std::optional<std::string>& failure() const { return failure_; }

 private:
  struct Sink {
    std::string path;     // empty for a standard stream
    int descriptor = -1;  // a model's own files are open only while they are written, as there may be many
    bool created = false;
    std::string buffer{};
  };

  void open(Sink& sink, const std::string& path);
  Sink& sink_for(const Line& line);
  void drain(Sink& sink);
  void fail(const Sink& sink);

  const Options& options_;
  Sink output_;
  Sink log_;
  Sink trace_;
  Sink statistics_;
  std::map<std::string, Sink, std::less<>> files_;
  std::size_t buffered_ = 0;
  std::optional<double> started_;
  double flushed_ = 0;
  std::optional<ProgressLine> progress_;
  std::optional<std::string> failure_;
};

}  // namespace warpline::detail
