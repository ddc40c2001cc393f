// Ends a job that has been told to end, but is stuck in a handler or behind a stalled reader.
#pragma once

#include "engine/core/worker_state.hpp"
#include "engine/results/output.hpp"

namespace warpline::detail {

/// First it cuts the handler short, so that the run ends as after any failure. Where that cannot be done, it writes
/// what has committed and ends the process.
class Rescue {
 public:
  Rescue(WorkerStates workers, Output& output, Transport& transport);
  ~Rescue();
  Rescue(const Rescue&) = delete;
  Rescue& operator=(const Rescue&) = delete;

  /// For every job of this process. Call often, from a thread of its own, once `signal` has come.
  static void press_all(int signal);

 private:
  /// How long one handler or one write has lasted.
  struct Wait {
    std::uint64_t number = 0;
    double since = 0;
    bool was_named = false;

    double seconds(std::uint64_t under_way, double now);
  };

  void press(int signal);
  [[noreturn]] void give_up(int signal, const std::string& cause, bool output_is_stalled);

  WorkerStates workers_;
  Output& output_;
  Transport& transport_;
  std::vector<Wait> handlers_;
  Wait write_;
};

}  // namespace warpline::detail
