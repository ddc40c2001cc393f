#include "engine/job/monitor.hpp"

#include <chrono>

#include "engine/base/tuning.hpp"
#include "engine/core/worker_state.hpp"
#include "engine/faults/watchdog.hpp"
#include "memory/machine.hpp"

namespace warpline::detail {

Monitor::Monitor(WorkerStates workers, const Neighbours& neighbours)
    : workers_(workers), neighbours_(neighbours), threads_(thread_count() + 1), thread_([this] { run(); }) {}

Monitor::~Monitor() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void Monitor::run() {
  pthread_setname_np(pthread_self(), "wl-monitor");
  Platform& platform = workers_.front()->process.platform;
  const double start = platform.now();
  Watchdog watchdog(workers_.size());
  std::unique_lock lock(mutex_);
  for (double last = start;;) {
    // Each wake-up takes a core from a worker, so they thin out once there are samples enough.
    const std::chrono::duration<double> period(std::clamp((last - start) / 32, 0.001, 0.005));
    if (wake_.wait_for(lock, period, [&] { return stopping_; })) return;
    const double now = platform.now();
    for (const auto& worker : workers_) {
      Trap& trap = worker->executor.trap;
      worker->observed.seconds[static_cast<std::size_t>(trap.phase())].fetch_add(now - last, std::memory_order_relaxed);
      if (!watchdog.watch(worker->id - worker->process.first_worker(), trap, now)) continue;
      worker->observed.more_threads.store(thread_count() > threads_, std::memory_order_relaxed);
      Watchdog::signal(trap);
    }
    watch_memory();
    last = now;
  }
}

// Saved states and messages may hold heap memory that no count sees. If the process outgrows its budget, the workers
// speculate less each time that it grows further.
void Monitor::watch_memory() {
  const MemoryBudget& budget = workers_.front()->process.budget;
  const std::uint64_t resident = resident_bytes();
  if (tolerated_resident_ == 0) {
    tolerated_resident_ = resident + tuning::resident_slack_bytes +
                          static_cast<std::uint64_t>(std::max<std::int64_t>(budget.limit() - budget.used(), 0));
  }
  const bool is_full = neighbours_.is_memory_full(resident);
  for (const auto& worker : workers_) {
    if (resident > tolerated_resident_) worker->observed.over_budget.store(true, std::memory_order_relaxed);
    if (is_full) worker->observed.machine_full.store(true, std::memory_order_relaxed);
  }
  if (resident > tolerated_resident_) tolerated_resident_ = resident + tuning::resident_slack_bytes / 4;
}

}  // namespace warpline::detail
