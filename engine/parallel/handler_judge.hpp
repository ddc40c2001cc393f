// Decides whether a handler that has run for very long, or asks for very much, has gone astray.
#pragma once

#include <utility>

#include "engine/conservative/safe_executor.hpp"
#include "engine/core/serving.hpp"

namespace warpline::detail {

/// A handler can loop on a state that no correct run has: in a speculative event, or in a safe one that lies past a
/// failure, a stop or a wrong guess. Either way an earlier message is then on its way to this worker, and the judge
/// waits for that sign. Without it, it waits many times as long, since a worker that is stuck can hold up the sign.
class HandlerJudge final : public Trap::Judge {
 public:
  HandlerJudge(WorkerState& worker, MessageRouter& router, const SafeExecutor& safe, const Key& gvt)
      : worker_(worker), router_(router), safe_(safe), gvt_(gvt) {
#ifndef __SANITIZE_THREAD__  // which holds signals back until a point that is not in the model
    if (!worker.process.conservative()) worker.executor.trap.judge = this;
#endif
  }
  ~HandlerJudge() { worker_.executor.trap.judge = nullptr; }
  HandlerJudge(const HandlerJudge&) = delete;
  HandlerJudge& operator=(const HandlerJudge&) = delete;

  bool is_endless(double overdue) override {
    const Activation& activation = worker_.executor.activation;
    const Event& event = activation.kernel_event();
    // An interrupted handler returns no undo record, so under reverse handlers there would be no way back.
    if (!(gvt_ < event.key) || activation.reversing) return false;
    const bool has_sign = router_.read_ahead() <= event.key.time;
    const bool is_safe = event.status == Status::pending && !(safe_.latest() < event.key);
    // Leaving any other handler loses only its work. These may be halfway through a change that nothing would undo.
    const bool is_delicate = activation.saving || !worker_.executor.trap.locks.empty() || has_own_threads();
    if (!has_sign)
      return overdue >= (is_safe || is_delicate ? tuning::longest_patience : tuning::patience_without_sign);
    if (!is_delicate) return true;
    return overdue >= (activation.saving && router_.has_read_ahead_for(event) ? tuning::patience_if_doomed
                                                                              : tuning::patience_without_sign);
  }

  // The size may be nonsense, and if the handler is then cut short the block leaks. So its event waits for GVT.
  bool may_allocate(std::size_t bytes) override {
    Executor& executor = worker_.executor;
    const Event& event = executor.activation.kernel_event();
    if (event.status != Status::executed || !(gvt_ < event.key) || executor.activation.reversing) return true;
    const MemoryBudget& budget = worker_.process.budget;
    if (std::cmp_less_equal(bytes, budget.limit() - budget.used())) return true;
    const Serving serving(executor.trap);
    executor.fail("it asked for more than is left of the budget", StopReason::out_of_memory);
    return false;
  }

 private:
  bool has_own_threads() const { return worker_.observed.more_threads.load(std::memory_order_relaxed); }

  WorkerState& worker_;
  MessageRouter& router_;
  const SafeExecutor& safe_;
  const Key& gvt_;
};

}  // namespace warpline::detail
