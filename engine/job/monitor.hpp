// A thread that looks in on the workers every few milliseconds, so that they need not read a clock for each event.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "engine/core/platform.hpp"
#include "engine/job/neighbours.hpp"

namespace warpline::detail {

/// It samples where their time goes, runs the watchdog, and notices memory that the budget cannot count.
class Monitor {
 public:
  Monitor(WorkerStates workers, const Neighbours& neighbours);
  ~Monitor();
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

 private:
  void run();
  void watch_memory();

  WorkerStates workers_;
  const Neighbours& neighbours_;
  unsigned threads_;  // of the process, with the monitor
  std::uint64_t tolerated_resident_ = 0;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace warpline::detail
