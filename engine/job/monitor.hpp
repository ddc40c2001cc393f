// A thread that looks in on the workers every few milliseconds: it samples their phases, and watches handlers and
// memory.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "engine/core/platform.hpp"
#include "engine/faults/watchdog.hpp"
#include "engine/job/neighbours.hpp"

namespace warpline::detail {

/// The runs of an experiment share one, since starting a thread takes longer than a tiny run.
class Monitor {
 public:
  /// Puts a job's workers under the monitor while it lives.
  class Watch {
   public:
    Watch(Monitor& monitor, WorkerStates workers);
    ~Watch();
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

   private:
    friend class Monitor;

    void look(std::uint64_t resident, bool is_machine_full);
    void watch_memory(std::uint64_t resident);

    Monitor& monitor_;
    WorkerStates workers_;
    Watchdog watchdog_;
    unsigned threads_;  // of the process, at the start
    double last_;
    std::uint64_t tolerated_resident_ = 0;
  };

  explicit Monitor(const Neighbours& neighbours);
  ~Monitor();
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

 private:
  void run();

  const Neighbours& neighbours_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::vector<Watch*> watches_;
  std::thread thread_;
};

}  // namespace warpline::detail
