// All that the report shows, gathered on rank 0.
#pragma once

#include <string>
#include <vector>

#include "engine/report/film.hpp"

namespace warpline::detail {

struct WorkerRecord {
  Costs costs;
  double committed = 0;
  double executed = 0;
  double short_of_memory_seconds = 0;
  std::vector<Profile::Reading> readings;  // with seconds from the start of the run
  std::vector<std::pair<double, Lp>> busiest_lps;
  std::map<unsigned, std::uint64_t> undone_by_worker;

  double total_seconds() const;
  /// Spent on events that committed.
  double useful_seconds() const;
};

/// What the engine found out about the model and the machine as it ran.
struct Circumstances {
  Time lookahead = 0;  // declared or guessed
  bool can_restore = true;
  bool cores_are_shared = false;
};

struct RunRecord {
  LpId lps = 0;
  const Options* options = nullptr;
  const Statistics* statistics = nullptr;
  const Film* film = nullptr;
  std::vector<WorkerRecord> workers;  // on rank 0
  Circumstances circumstances{};
};

/// All ranks call it together.
std::vector<WorkerRecord> gather_workers(WorkerStates states, double started);

/// One page that needs no network.
std::string render_report(const RunRecord& run);

}  // namespace warpline::detail
