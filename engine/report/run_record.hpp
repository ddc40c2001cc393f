// All that the report shows, gathered on rank 0, and what it says about the run.
#pragma once

#include <string>
#include <vector>

#include "engine/report/film.hpp"

namespace warpline::detail {

struct WorkerRecord {
  Costs costs;
  double committed = 0;
  double executed = 0;
  double pressed_seconds = 0;
  std::vector<Profile::Reading> readings;  // with seconds from the start of the run
  std::vector<std::pair<double, Lp>> busiest_lps;
  std::map<unsigned, std::uint64_t> undone_by_worker;

  double total_seconds() const;
  /// Spent on events that committed.
  double useful_seconds() const;
};

struct RunRecord {
  std::string model;
  std::string parameters;
  LpId lps = 0;
  const Options* options = nullptr;
  const Statistics* statistics = nullptr;
  const Film* film = nullptr;
  std::vector<WorkerRecord> workers;  // on rank 0
};

/// All ranks call it together.
std::vector<WorkerRecord> gather_workers(std::span<const std::unique_ptr<Runner>> runners, double started);

/// A few plain sentences on what limits the run and what to try. The first names the main cause.
std::vector<std::string> diagnose(const RunRecord& run);

/// One page that needs no network.
std::string render_report(const RunRecord& run);

}  // namespace warpline::detail
