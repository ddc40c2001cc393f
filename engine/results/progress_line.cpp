#include "engine/results/progress_line.hpp"

#include <cstdio>
#include <utility>

#include "engine/base/units.hpp"

namespace warpline::detail {
namespace {

constexpr double redraw_seconds = 0.25;

std::string describe_time_left(double seconds) {
  return seconds < 120 ? fmt::format(", {:.0f} s left", seconds) : fmt::format(", {:.0f} min left", seconds / 60);
}

}  // namespace

void ProgressLine::update(double wall_seconds, Time gvt, std::uint64_t committed_events) {
  const double elapsed = wall_seconds - last_.seconds;
  if (elapsed < redraw_seconds || !(gvt >= 0 && gvt < never)) return;
  if (!first_) first_ = {wall_seconds, gvt, committed_events};
  std::string line = fmt::format("GVT {:.6g}", gvt);
  if (end_ < never) line += fmt::format(" of {:.6g} ({:.0f}%)", end_, 100 * std::min(gvt / end_, 1.0));
  line += ", " + describe_rate(committed_events - last_.events, elapsed);
  if (end_ < never && gvt > first_->gvt) {
    const double left = std::max(end_ - gvt, 0.0) * (wall_seconds - first_->seconds) / (gvt - first_->gvt);
    line += describe_time_left(left);
  }
  draw(line, {wall_seconds, gvt, committed_events});
}

void ProgressLine::update_runs(double wall_seconds, std::uint64_t done, std::uint64_t runs) {
  if (!first_) first_ = {wall_seconds, 0, done};
  if (wall_seconds - last_.seconds < redraw_seconds) return;
  std::string line = fmt::format("{} of {} runs ({}%)", done, runs, 100 * done / runs);
  if (done > first_->events) {
    line += describe_time_left((wall_seconds - first_->seconds) * static_cast<double>(runs - done) /
                               static_cast<double>(done - first_->events));
  }
  draw(line, {wall_seconds, 0, done});
}

void ProgressLine::draw(const std::string& line, const Reading& reading) {
  std::fprintf(stderr, "\r%s\x1b[K", line.c_str());
  last_ = reading;
  shown_ = true;
}

void ProgressLine::erase() {
  if (std::exchange(shown_, false)) std::fputs("\r\x1b[K", stderr);
}

}  // namespace warpline::detail
