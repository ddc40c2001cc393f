#include "engine/job/monitor.hpp"

#include <chrono>

#include "engine/base/clock.hpp"
#include "engine/base/signals.hpp"
#include "engine/base/tuning.hpp"
#include "engine/core/worker_state.hpp"
#include "memory/machine.hpp"

namespace warpline::detail {

Monitor::Monitor(const Neighbours& neighbours) : neighbours_(neighbours) {
  const BlockedSignal for_metis(SIGTERM);
  thread_ = std::thread([this] { run(); });
}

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
  const double start = monotonic_seconds();
  for (std::unique_lock lock(mutex_);;) {
    // Each wake-up takes a core from a worker, so they thin out once there are samples enough.
    const std::chrono::duration<double> period(std::clamp((monotonic_seconds() - start) / 32, 0.001, 0.005));
    if (wake_.wait_for(lock, period, [&] { return stopping_; })) return;
    const std::uint64_t resident = resident_bytes();
    const bool is_full = neighbours_.is_memory_full(resident);
    for (Watch* watch : watches_) watch->look(resident, is_full);
  }
}

// One worker alone has no watchdog, which is all that asks about threads.
Monitor::Watch::Watch(Monitor& monitor, WorkerStates workers)
    : monitor_(monitor),
      workers_(workers),
      watchdog_(workers.size()),
      threads_(workers.front()->process.workers() > 1 ? thread_count() : 0),
      last_(monotonic_seconds()) {
  const std::lock_guard lock(monitor.mutex_);
  monitor.watches_.push_back(this);
}

Monitor::Watch::~Watch() {
  const std::lock_guard lock(monitor_.mutex_);
  std::erase(monitor_.watches_, this);
}

void Monitor::Watch::look(std::uint64_t resident, bool is_machine_full) {
  const double now = monotonic_seconds();
  for (const auto& worker : workers_) {
    Trap& trap = worker->executor.trap;
    worker->observed.seconds[static_cast<std::size_t>(trap.phase())].fetch_add(now - last_, std::memory_order_relaxed);
    if (is_machine_full) worker->observed.machine_full.store(true, std::memory_order_relaxed);
    if (!watchdog_.watch(worker->id - worker->process.first_worker(), trap, now)) continue;
    worker->observed.more_threads.store(thread_count() > threads_, std::memory_order_relaxed);
    Watchdog::signal(trap);
  }
  watch_memory(resident);
  last_ = now;
}

// Saved states and messages may hold heap memory that no count sees. If the process outgrows its budget, the workers
// speculate less each time that it grows further.
void Monitor::Watch::watch_memory(std::uint64_t resident) {
  const MemoryBudget& budget = workers_.front()->process.budget;
  if (tolerated_resident_ == 0) {
    tolerated_resident_ = resident + tuning::resident_slack_bytes +
                          static_cast<std::uint64_t>(std::max<std::int64_t>(budget.limit() - budget.used(), 0));
  }
  if (resident <= tolerated_resident_) return;
  for (const auto& worker : workers_) worker->observed.over_budget.store(true, std::memory_order_relaxed);
  tolerated_resident_ = resident + tuning::resident_slack_bytes / 4;
}

}  // namespace warpline::detail
