#include "engine/core/executor.hpp"

#include <fmt/format.h>

#include <utility>

#include "engine/base/units.hpp"
#include "engine/core/worker_state.hpp"

namespace warpline::detail {
namespace {

/// Unwinds a handler whose failure is already recorded.
struct EventAbandoned {};

}  // namespace

std::string describe_current_exception() {
  try {
    throw;
  } catch (const std::exception& error) {
    return error.what();
  } catch (const char* text) {
    return text;
  } catch (const std::string& text) {
    return text;
  } catch (...) {
    return "an exception that is not a std::exception";
  }
}

Executor::Executor(WorkerState& worker)
    : activation(worker),
      worker_(worker),
      table_(worker.process.table),
      model_(worker.process.model.model),
      handle_(worker.process.model.handle) {
  activation.log_level = worker.process.options.log_level;
  activation.size = worker.process.model.size;
  activation.seed = Random(worker.process.options.seed)();
  activation.warm_up = worker.process.options.warm_up;
  activation.free_events = &worker.events.free_list();
}

std::string Executor::describe_failure(const Key& key, Lp lp) const {
  const char* function = stage == Stage::init ? " in init" : stage == Stage::finish ? " in finish" : "";
  return fmt::format("LP {} failed{} at time {}", lp, function, key.time);
}

void Executor::fail(std::string_view cause, StopReason reason) {
  if (std::exchange(activation.failed, true)) return;
  const Event& event = activation.kernel_event();
  failure = {reason, event.key, fmt::format("{}: {}", describe_failure(event.key, event.to), cause)};
}

void Executor::fail_by_signal(int signal) {
  activation.leave_inner();
  // After a bad send the handler went on with a void handle, so that is the cause.
  if (activation.failed) return;
  if (signal == exit_signal) return fail(trap.describe(signal));
  fail(trap.describe(signal), signal == stuck_signal ? StopReason::interrupted : StopReason::crash);
  failure.signal = signal == stuck_signal ? trap.ending_signal() : signal;
  failure.timed_out = signal == watchdog_signal;
}

void Executor::fail_by_exception() {
  activation.leave_inner();
  try {
    throw;
  } catch (const std::bad_alloc&) {
    fail("it could not allocate memory", StopReason::out_of_memory);
  } catch (...) {
    fail(describe_current_exception());
  }
}

void Executor::begin_batch() { balance_cap_ = worker_.account.balance() + worker_.process.budget.limit() / 4 * 5; }

void Executor::limit_allocation() {
  if (worker_.account.balance() <= balance_cap_) return;
  abandon(fmt::format("out of memory: this event alone needed more than the budget of {}; raise --memory",
                      describe_bytes(worker_.process.budget.limit())));
}

void Executor::abandon(std::string_view cause) {
  fail(cause, StopReason::out_of_memory);
  throw EventAbandoned();
}

void Executor::discard(Fate fate) {
  worker_.events.release_chain(std::exchange(activation.sent, nullptr));
  undo_effects(worker_.pool, std::exchange(activation.effects, nullptr), fate);
  finish_undo();
}

void Executor::coast_forward(const Event& event, std::uint32_t serial, void* state) {
  const PhaseScope phase(trap, Phase::coasting);
  begin_batch();
  begin(event, serial);
  handle_(model_, state, activation);
  discard(Fate::undone);
  ++worker_.counts.coasted_events;
}

}  // namespace warpline::detail
