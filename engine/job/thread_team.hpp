// The threads of a process's workers, which last for the whole run.
#pragma once

#include <pthread.h>

#include <atomic>
#include <cfenv>
#include <exception>
#include <functional>
#include <vector>

#include "sched/placement/pinning.hpp"

namespace warpline::detail {

/// The first worker's thread is the caller's. Between tasks the others spin for a moment, and then sleep.
class ThreadTeam {
 public:
  /// Throws ResourceError.
  ThreadTeam(const PinPlan& plan, bool contains_faults);
  ~ThreadTeam();
  ThreadTeam(const ThreadTeam&) = delete;
  ThreadTeam& operator=(const ThreadTeam&) = delete;

  /// Runs `task(thread)` on the first `threads` and waits for them, and then rethrows what any has thrown. Fewer
  /// than all are left unpinned, for the system to put on the cores that are free.
  void run(unsigned threads, const std::function<void(unsigned)>& task);
  /// True once a task has thrown. The others must not wait for it.
  bool is_abandoned() const { return abandoned_.load(std::memory_order_relaxed); }

 private:
  /// A thread reads the task after acquiring its new turn, and the caller reads `failure` after acquiring `finished`.
  struct alignas(64) Seat {
    std::atomic<std::uint32_t> turn{0};
    std::atomic<std::uint32_t> finished{0};
    std::exception_ptr failure;
    ThreadTeam* team = nullptr;
  };

  void start(unsigned thread);
  void serve(unsigned thread);
  void perform(unsigned thread);
  void await_change(const std::atomic<std::uint32_t>& word, std::uint32_t old) const;
  void dismiss();

  const PinPlan plan_;
  const bool contains_faults_;
  const std::function<void(unsigned)>* task_ = nullptr;  // null tells the threads to end
  bool pins_ = false;
  femode_t floating_point_mode_{};  // the caller's, which all must share
  std::atomic<bool> abandoned_{false};
  std::vector<Seat> seats_;
  std::vector<pthread_t> threads_;
};

/// Tells the processor that this thread is in a spin loop.
inline void relax_processor() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#endif
}

}  // namespace warpline::detail
