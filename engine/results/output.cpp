#include "engine/results/output.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <utility>
#include <vector>

#include "engine/base/checksum.hpp"
#include "engine/base/tuning.hpp"
#include "engine/base/write_all.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

namespace fs = std::filesystem;

int open_file(const std::string& path, int flags) {
  return ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0666);
}

/// 0 for what is not a regular file.
std::uint64_t size_of(const std::string& path) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(path, error);
  return error ? 0 : size;
}

Output::Mark mark_of(const std::string& path, std::uint64_t size) {
  Bytes tail(std::min<std::uint64_t>(size, 4096), '\0');
  if (size != 0) {
    std::ifstream file(path, std::ios::binary);
    file.seekg(static_cast<std::streamoff>(size - tail.size()))
        .read(tail.data(), static_cast<std::streamsize>(tail.size()));
  }
  return {path, size, checksum(tail)};
}

/// The length to keep: the mark's if this is the marked file, wherever it is now, and none if it is a new one.
std::uint64_t length_to_keep(const std::string& path, const Output::Marks& marks, const std::string& role) {
  const auto found = marks.find(role);
  if (found == marks.end() || path.empty()) return 0;
  const Output::Mark& mark = found->second;
  if (size_of(path) >= mark.size && mark_of(path, mark.size).tail_checksum == mark.tail_checksum) return mark.size;
  if (path != mark.path) return 0;
  throw InputError(
      fmt::format("{} no longer has the {} bytes that were written before the checkpoint; restore it, or "
                  "name another file for the rest",
                  path, mark.size));
}

}  // namespace

Output::Output(const Options& options, bool is_first_rank, bool tries_folders)
    : options_(options), is_first_rank_(is_first_rank) {
  output_.descriptor = STDOUT_FILENO;
  log_.descriptor = STDERR_FILENO;
  if (!is_first_rank) return;
  for (const std::string& folder : {options.output_dir, options.frames}) {
    if (tries_folders) try_folder(folder);
  }
  open(statistics_, options.stats);
  open(report_, options.report);
  open(trace_, options.trace);
  if (!options.on_output) open(output_, options.output);
  if (options.progress) progress_.emplace(options.end);
}

Output::~Output() { close_files(); }

// A network file system may report a full disk or quota only here. Closing a copy of a descriptor does that too.
void Output::close_files() {
  for (Sink* sink : {&output_, &trace_, &statistics_, &report_}) {
    if (std::exchange(sink->created, false) && close(std::exchange(sink->descriptor, -1)) != 0) fail(*sink);
  }
  if (output_.descriptor != STDOUT_FILENO || options_.on_output) return;
  if (const int copy = dup(STDOUT_FILENO); copy >= 0 && close(copy) != 0) fail(output_);
}

void Output::try_folder(const std::string& folder) {
  if (folder.empty() || failure_) return;
  std::error_code error;
  fs::create_directories(folder, error);
  std::string probe = (fs::path(folder) / ".warpline-XXXXXX").string();
  const int descriptor = error ? -1 : mkstemp(probe.data());
  if (descriptor < 0) {
    if (error) errno = error.value();
    return fail({folder});
  }
  close(descriptor);
  unlink(probe.c_str());
}

void Output::open(Sink& sink, const std::string& path) {
  if (path.empty() || failure_) return;
  sink.path = path;
  sink.descriptor = open_file(path, O_APPEND);
  sink.created = sink.descriptor >= 0;
  if (!sink.created) fail(sink);
}

void Output::begin(const Marks& marks) {
  if (!is_first_rank_) return;
  std::vector<std::pair<Sink*, std::uint64_t>> lengths{{&statistics_, 0},
                                                       {&report_, 0},
                                                       {&output_, length_to_keep(output_.path, marks, "output")},
                                                       {&trace_, length_to_keep(trace_.path, marks, "trace")}};
  if (trace_.created && lengths.back().second == 0) trace_.buffer = "time,step,priority,lp,sender,send_time\n";
  for (const auto& [role, mark] : marks) {
    if (!role.starts_with(file_prefix)) continue;
    Sink& sink = file(role.substr(file_prefix.size()));
    lengths.emplace_back(&sink, length_to_keep(sink.path, marks, role));
    sink.created = true;
  }
  for (const auto& [sink, length] : lengths) {
    if (size_of(sink->path) > length && truncate(sink->path.c_str(), static_cast<off_t>(length)) != 0) fail(*sink);
  }
}

void Output::fail(const Sink& sink) {
  const std::string cause = std::generic_category().message(errno);
  if (!failure_) failure_ = fmt::format("cannot write {}: {}", sink.path.empty() ? "the output" : sink.path, cause);
}

Output::Sink& Output::file(std::string_view name) {
  if (const auto known = files_.find(name); known != files_.end()) return known->second;
  const fs::path normal = fs::path(name).lexically_normal();
  const fs::path path = fs::path(options_.output_dir) / normal;
  std::error_code reported_when_opened;
  fs::create_directories(path.parent_path(), reported_when_opened);
  return files_.emplace(normal.string(), Sink{path.string()}).first->second;
}

Output::Sink& Output::sink_for(const Line& line) {
  if (line.channel == Channel::output) return output_;
  if (line.channel == Channel::file) return file(line.file);
  return line.channel == Channel::log ? log_ : trace_;
}

void Output::write(Bytes& lines, const std::optional<Key>& before) {
  if (lines.empty()) return;
  struct Keyed {
    Key key;
    Line line;
  };
  std::vector<Keyed> ordered;
  for (std::string_view rest = lines; !rest.empty();) {
    const auto key = take<Key>(rest);
    ordered.push_back({key, Line::take_from(rest)});
  }
  const auto earlier = [](const Keyed& a, const Keyed& b) { return a.key < b.key; };
  if (!std::is_sorted(ordered.begin(), ordered.end(), earlier))
    std::stable_sort(ordered.begin(), ordered.end(), earlier);
  for (const auto& [key, line] : ordered) {
    if (before && !(key < *before)) break;
    sink_for(line).buffer.append(line.text).push_back('\n');
    buffered_ += line.text.size() + 1;
    if (buffered_ >= tuning::output_flush_bytes) flush();
  }
  lines.clear();
  if (lines.capacity() > 4 * tuning::output_flush_bytes) lines.shrink_to_fit();
}

void Output::write_text(std::string_view text) {
  output_.buffer += text;
  if ((buffered_ += text.size()) >= tuning::output_flush_bytes) flush();
}

void Output::flush_if_due(double now) {
  if (now - flushed_ <= tuning::output_flush_seconds) return;
  flushed_ = now;
  if (buffered_ != 0) flush();
}

void Output::tick_runs(double seconds, std::uint64_t done, std::uint64_t runs) {
  flush_if_due(seconds);
  if (progress_) progress_->update_runs(seconds, done, runs);
}

void Output::tick(double now, Time gvt, std::uint64_t committed_events) {
  if (!started_) started_ = now;
  flush_if_due(now);
  if (progress_) progress_->update(now - *started_, gvt, committed_events);
}

void Output::drain(Sink& sink) {
  if (sink.buffer.empty()) return;
  if (&sink == &output_ && options_.on_output) {
    options_.on_output(sink.buffer);
  } else if (sink.descriptor >= 0) {
    if (progress_ && sink.path.empty()) progress_->erase();
    writing_.store(++writes_, std::memory_order_relaxed);
    if (!write_all(sink.descriptor, sink.buffer) && &sink != &log_) fail(sink);
    writing_.store(0, std::memory_order_relaxed);
  } else {
    const int descriptor = open_file(sink.path, std::exchange(sink.created, true) ? O_APPEND : O_TRUNC);
    if (descriptor < 0 || !write_all(descriptor, sink.buffer)) fail(sink);
    if (descriptor >= 0 && close(descriptor) != 0) fail(sink);
    Bytes().swap(sink.buffer);
  }
  sink.buffer.clear();
}

void Output::flush() {
  for (Sink* sink : {&output_, &log_, &trace_}) drain(*sink);
  for (auto& [name, sink] : files_) drain(sink);
  buffered_ = 0;
}

void Output::flush_files() {
  for (auto& [name, sink] : files_) drain(sink);
  for (Sink* sink : {&trace_, &output_}) {
    if (std::error_code error; fs::is_regular_file(sink->path, error)) drain(*sink);
  }
}

Output::Marks Output::sync() {
  flush();
  Marks marks;
  const auto add = [&](const std::string& role, const Sink& sink) {
    const std::uint64_t size = size_of(sink.path);
    if (size == 0) return;
    const int descriptor = open_file(sink.path, O_APPEND);
    if (descriptor < 0 || fsync(descriptor) != 0) fail(sink);
    if (descriptor >= 0 && close(descriptor) != 0) fail(sink);
    marks[role] = mark_of(sink.path, size);
  };
  add("output", output_);
  add("trace", trace_);
  for (const auto& [name, sink] : files_) add(std::string(file_prefix) + name, sink);
  return marks;
}

void Output::write_final(std::string_view statistics, std::string_view report) {
  progress_.reset();
  if (statistics_.created) statistics_.buffer.assign(statistics).push_back('\n');
  if (report_.created) report_.buffer = report;
  drain(statistics_);
  drain(report_);
  close_files();
}

}  // namespace warpline::detail
