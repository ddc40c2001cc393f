// How to run a model. Each option has a flag of the same name; none but `end`, `seed` and `warm_up` changes the result.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "warpline/types.hpp"

namespace warpline {

enum class Sync : std::uint8_t { optimistic, sequential, lbts, glm, cmb };
enum class Placement : std::uint8_t { automatic, block, round_robin, topology, model };
enum class StateSaving : std::uint8_t { automatic, copy, periodic, incremental, reverse };
enum class Cancellation : std::uint8_t { aggressive, lazy };
enum class GvtAlgorithm : std::uint8_t { two_colour, channel_counting };
enum class Speculate : std::uint8_t { automatic, always };
enum class Mpi : std::uint8_t { automatic, on, off };

struct Options {
  Sync sync = Sync::optimistic;
  unsigned threads = 0;  // per process; 0: one for each core that the process may use
  Time end = never;
  std::uint64_t seed = 1;
  std::uint32_t max_steps = 1'000'000;  // the longest chain of zero-delay events
  Placement placement = Placement::automatic;
  bool pin = true;
  bool balance = true;

  std::optional<Time> window;      // empty: self-tuned; `never`: off
  std::uint64_t event_window = 0;  // most uncommitted events per worker; 0: no fixed limit
  std::uint64_t memory = 0;        // bytes per process; 0: from the machine and its cgroup
  std::uint64_t queue_bound = 0;   // most uncommitted messages from other workers that one may hold; 0: any

  StateSaving state_saving = StateSaving::automatic;
  std::uint32_t save_interval = 0;  // events between periodic saves; 0: self-tuned per LP
  Cancellation cancellation = Cancellation::aggressive;
  bool lazy_sending = false;
  bool lazy_reevaluation = false;
  bool back_forward = false;
  bool risk_free = false;
  bool containment = true;
  bool check = false;
  bool critical_path = false;

  GvtAlgorithm gvt = GvtAlgorithm::two_colour;
  std::uint64_t chunk_limit = 1 << 20;  // the largest MPI message, in bytes
  /// MPI_Comm_c2f of the caller's communicator. Empty: all ranks under a launcher, and no MPI otherwise.
  std::optional<int> communicator;

  std::string output;      // empty: standard output
  std::string output_dir;  // for print_to; empty: the working directory
  std::string stats;
  std::string trace;
  std::string report;
  std::string frames;  // a folder for PNG pictures of the model's cells
  LogLevel log_level = LogLevel::warning;
  bool progress = false;  // keep a progress line on standard error
  /// Takes the output in place of a file or standard output, in pieces that end with a line.
  std::function<void(std::string_view)> on_output;

  std::string checkpoint;
  Time checkpoint_every = never;
  double checkpoint_period = never;  // seconds
  std::string resume;

  /// Storing a signal's number here, from any thread or a signal handler, ends the run at a committed point.
  std::atomic<int>* interrupt = nullptr;

  /// `always` saves state for every event, safe or not. A fixed window or a chosen rollback method implies it.
  Speculate speculate = Speculate::automatic;
  /// False leaves the final states with their ranks, and Result::states empty. It has no flag.
  bool gather_states = true;

  bool resume_if_present = false;  // from `checkpoint`
  double time_limit = never;       // seconds, after which the run stops as on SIGUSR1
  Mpi mpi = Mpi::automatic;

  Time warm_up = 0;  // results leave out what comes before it
};

}  // namespace warpline
