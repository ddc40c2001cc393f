#include "engine/results/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <utility>
#include <vector>

namespace warpline::detail {
namespace {

constexpr std::size_t flush_bytes = std::size_t{128} << 10;
constexpr double flush_seconds = 0.1;

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      pollfd room{descriptor, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

int open_file(const std::string& path, int flags) {
  return ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0666);
}

}  // namespace

Output::Output(const Options& options, bool is_first_rank) : options_(options) {
  output_.descriptor = STDOUT_FILENO;
  log_.descriptor = STDERR_FILENO;
  if (!is_first_rank) return;
  // The output comes last: it is the one to spare if another path is bad.
  open(statistics_, options.stats);
  open(trace_, options.trace);
  if (trace_.created) trace_.buffer = "time,step,priority,lp,sender,send_time\n";
  if (!options.on_output) open(output_, options.output);
  if (options.progress) progress_.emplace(options.end);
}

Output::~Output() {
  for (const Sink* sink : {&output_, &trace_, &statistics_}) {
    if (sink->created) close(sink->descriptor);
  }
}

void Output::open(Sink& sink, const std::string& path) {
  if (path.empty() || failure_) return;
  sink.path = path;
  sink.descriptor = open_file(path, O_TRUNC);
  sink.created = sink.descriptor >= 0;
  if (!sink.created) fail(sink);
}

void Output::fail(const Sink& sink) {
  const std::string cause = std::generic_category().message(errno);
  if (!failure_) failure_ = fmt::format("cannot write {}: {}", sink.path.empty() ? "the output" : sink.path, cause);
}

Output::Sink& Output::sink_for(const Line& line) {
  if (line.channel == Channel::output) return output_;
  if (line.channel == Channel::log) return log_;
  if (line.channel == Channel::trace) return trace_;
  if (const auto known = files_.find(line.file); known != files_.end()) return known->second;
  const std::filesystem::path path = std::filesystem::path(options_.output_dir) / line.file;
  std::error_code reported_when_opened;
  std::filesystem::create_directories(path.parent_path(), reported_when_opened);
  return files_.emplace(line.file, Sink{path.string()}).first->second;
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
    if (buffered_ >= flush_bytes) flush();
  }
  lines.clear();
  if (lines.capacity() > 4 * flush_bytes) lines.shrink_to_fit();
}

void Output::tick(double now, Time gvt, std::uint64_t committed_events) {
  if (!started_) started_ = now;
  if (now - flushed_ > flush_seconds) {
    flushed_ = now;
    if (buffered_ != 0) flush();
  }
  if (progress_) progress_->update(now - *started_, gvt, committed_events);
}

void Output::drain(Sink& sink) {
  if (sink.buffer.empty()) return;
  if (&sink == &output_ && options_.on_output) {
    options_.on_output(sink.buffer);
  } else if (sink.descriptor >= 0) {
    if (progress_ && sink.path.empty()) progress_->erase();
    if (!write_all(sink.descriptor, sink.buffer) && &sink != &log_) fail(sink);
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

void Output::write_statistics(std::string_view json) {
  progress_.reset();
  if (!statistics_.created) return;
  statistics_.buffer = json;
  if (!json.ends_with('\n')) statistics_.buffer += '\n';
  drain(statistics_);
}

}  // namespace warpline::detail
