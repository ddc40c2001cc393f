// The line on standard error that shows how far a run has come.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "warpline/types.hpp"

namespace warpline::detail {

/// Shows GVT, the commit rate and the time left. Erases itself when destroyed.
class ProgressLine {
 public:
  explicit ProgressLine(Time end) : end_(end) {}
  ~ProgressLine() { erase(); }
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  /// Cheap to call often: it redraws a few times a second.
  void update(double wall_seconds, Time gvt, std::uint64_t committed_events);
  /// Likewise, for an experiment.
  void update_runs(double wall_seconds, std::uint64_t done, std::uint64_t runs);
  /// Makes room for other text on the terminal.
  void erase();

 private:
  struct Reading {
    double seconds = 0;
    Time gvt = 0;
    std::uint64_t events = 0;
  };

  void draw(const std::string& line, const Reading& reading);

  Time end_;
  std::optional<Reading> first_;
  Reading last_;
  bool shown_ = false;
};

}  // namespace warpline::detail
