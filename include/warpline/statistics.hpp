// What a run did, for the whole job. `--stats` writes it as JSON under the same names.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "warpline/options.hpp"
#include "warpline/types.hpp"

namespace warpline {

enum class StopReason : std::uint8_t {
  end_time,
  no_events,
  model_stop,
  interrupted,
  model_error,
  crash,
  out_of_memory,
  output_error,
};

struct Tally {
  std::uint64_t count = 0;
  double sum = 0;
  double mean = 0;
  double variance = 0;  // of the sample
  double min = 0;
  double max = 0;
  bool operator==(const Tally&) const = default;
};

struct Histogram {
  Bins bins;
  std::vector<std::uint64_t> counts;
  std::uint64_t below = 0;
  std::uint64_t above = 0;
  bool operator==(const Histogram&) const = default;
};

struct Level {
  double mean = 0;  // over virtual time, from the warm-up to the run's final time
  double last = 0;
  bool operator==(const Level&) const = default;
};

/// What the model measured, by name. Equal in every mode and layout.
struct Results {
  std::map<std::string, std::int64_t> counters;
  std::map<std::string, Tally> tallies;
  std::map<std::string, Histogram> histograms;
  std::map<std::string, Level> levels;
  bool operator==(const Results&) const = default;
};

/// Sampled seconds, summed over the workers.
struct Costs {
  double event_execution = 0;
  double scheduling = 0;
  double state_saving = 0;
  double restoration = 0;
  double cancellation = 0;
  double coasting_forward = 0;
  double gvt = 0;  // with commit and fossil collection
  double communication = 0;
  double idle = 0;
};

/// From Options::critical_path, on rank 0.
struct Parallelism {
  std::uint64_t critical_path_events = 0;
  double speedup_limit = 0;                      // of any engine, by the measured time of each event
  std::map<unsigned, double> projected_speedup;  // by workers; from a cost model, not measured
};

struct Statistics {
  Sync sync = Sync::optimistic;
  unsigned threads = 0;
  unsigned ranks = 0;
  StopReason stop_reason = StopReason::no_events;
  int signal = 0;  // that interrupted or crashed the run
  double wall_seconds = 0;
  Time final_time = 0;  // the end time if the run reached it, or else the time of its last event
  std::string digest;

  std::uint64_t committed_events = 0;
  std::uint64_t executed_events = 0;
  std::uint64_t rolled_back_events = 0;
  std::uint64_t rollbacks = 0;
  std::uint64_t antimessages = 0;
  std::uint64_t remote_antimessages = 0;  // those that left their worker
  std::uint64_t sendbacks = 0;
  std::uint64_t states_saved = 0;
  std::uint64_t coasted_events = 0;
  std::uint64_t reused_messages = 0;   // by lazy cancellation
  std::uint64_t spared_events = 0;     // from rollback, by lazy re-evaluation and back-forward
  std::uint64_t contained_faults = 0;  // exceptions, crashes and loops in speculative events
  std::uint64_t gvt_rounds = 0;
  std::uint64_t sync_rounds = 0;  // of a conservative protocol, on the worker that had most
  std::uint64_t null_messages = 0;
  std::uint64_t migrations = 0;
  std::uint64_t peak_memory_bytes = 0;  // counted against the budget, on the rank that used most
  std::uint64_t memory_budget_bytes = 0;
  Time least_delay = never;  // of a committed event's send to another LP

  Costs costs;
  Results results;
  Parallelism parallelism;

  // The executed events, by how they ran.
  std::uint64_t safe_events = 0;  // with nothing saved, since no straggler could come
  std::uint64_t speculative_events = 0;
  std::uint64_t fallback_events = 0;  // on one thread, which was faster than several

  std::uint64_t restore_points = 0;
  std::uint64_t replayed_events = 0;  // run again, silently, from a restore point
  std::uint64_t wrong_guesses = 0;    // of the lookahead

  std::uint64_t inner_events = 0;  // of a DEVS model's committed events, those that ran inside another

  // What it takes to repeat the run.
  std::string model;
  std::string parameters;  // the model's parameters(), or else its flags
  std::uint64_t seed = 0;
  Time end = never;
  Time warm_up = 0;
  std::string version;
  std::string command;  // under run_main
};

/// One JSON object. It adds the derived keys positive_events, null_message_ratio and blocked_seconds.
std::string to_json(const Statistics& statistics);

}  // namespace warpline
