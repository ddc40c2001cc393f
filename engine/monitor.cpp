#include "engine/monitor.hpp"

#include <chrono>

#include "engine/runner.hpp"
#include "memory/machine.hpp"

namespace warpline::detail {
namespace {

double* cost_of(Phase phase, Costs& costs) {
  switch (phase) {
    case Phase::model:
    case Phase::serving: return &costs.event_execution;
    case Phase::scheduling: return &costs.scheduling;
    case Phase::saving: return &costs.state_saving;
    case Phase::restoring: return &costs.restoration;
    case Phase::cancelling: return &costs.cancellation;
    case Phase::coasting: return &costs.coasting_forward;
    case Phase::gvt: return &costs.gvt;
    case Phase::communication: return &costs.communication;
    case Phase::idle: return &costs.idle;
    default: return nullptr;
  }
}

}  // namespace

Monitor::Monitor(std::span<const std::unique_ptr<Runner>> runners) : runners_(runners), thread_([this] { run(); }) {}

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
  Platform& platform = runners_.front()->node.platform;
  const double start = platform.now();
  std::unique_lock lock(mutex_);
  for (double last = start;;) {
    // Each wake-up takes a core from a worker, so they thin out once there are samples enough.
    const std::chrono::duration<double> period(std::clamp((last - start) / 32, 0.001, 0.005));
    if (wake_.wait_for(lock, period, [&] { return stopping_; })) return;
    const double now = platform.now();
    for (const auto& runner : runners_) {
      if (double* cost = cost_of(runner->trap.phase(), runner->sampled_costs)) *cost += now - last;
      runner->trap.watch(now);
    }
    watch_memory();
    last = now;
  }
}

// Saved states and messages may hold heap memory that no count sees. If the process outgrows its budget, the workers
// speculate less each time that it grows further.
void Monitor::watch_memory() {
  constexpr std::uint64_t slack = std::uint64_t{4} << 20;
  const Ledger& ledger = runners_.front()->node.ledger;
  const std::uint64_t resident = resident_bytes();
  if (tolerated_resident_ == 0) {
    tolerated_resident_ =
        resident + slack + static_cast<std::uint64_t>(std::max<std::int64_t>(ledger.budget() - ledger.used(), 0));
    fatal_resident_ = usable_memory_bytes() / 100 * 95;
  }
  for (const auto& runner : runners_) {
    if (resident > tolerated_resident_) runner->swollen.store(true, std::memory_order_relaxed);
    if (resident > fatal_resident_) runner->machine_full.store(true, std::memory_order_relaxed);
  }
  if (resident > tolerated_resident_) tolerated_resident_ = resident + slack / 4;
}

}  // namespace warpline::detail
