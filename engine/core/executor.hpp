// Calls the model's functions, and turns whatever goes wrong in them into an Ending. Every kernel does that alike.
#pragma once

#include "engine/core/process.hpp"
#include "engine/faults/ending.hpp"
#include "engine/faults/trap.hpp"

namespace warpline::detail {

class Executor {
 public:
  enum class Stage : std::uint8_t { init, events, finish };

  /// Whether anything in this program calls Context::stop. It only sets how often restore points are taken.
  static inline bool program_can_stop = false;

  /// Of a handler's sends. Those above it are for events from outside.
  static constexpr std::uint32_t most_serial = std::uint32_t{1} << 31 | first_serial;

  explicit Executor(WorkerState& worker);

  /// Runs one of the model's functions. What it did is left in `activation`. If false, `failure` says why.
  [[gnu::always_inline]] bool invoke(void (*function)(const void*, void*, Activation&), const Event& event,
                                     std::uint32_t serial, void* state) {
    begin(event, serial);
    trap.enter(Phase::model);
    try {
      function(model_, state, activation);
    } catch (...) {
      trap.enter(Phase::scheduling);
      fail_by_exception();
    }
    trap.enter(Phase::scheduling);
    if (activation.serial > most_serial) [[unlikely]]
      fail("it made more than 536870912 sends at one time");
    return !activation.failed;
  }
  [[gnu::always_inline]] bool handle(const Event& event, std::uint32_t serial, void* state) {
    return invoke(handle_, event, serial, state);
  }
  /// Like handle, on the LP's own state, and moves the LP's clock to the event.
  [[gnu::always_inline]] bool execute(const Event& event, LpHeader& lp) {
    if (!handle(event, lp.serial_at(event.key.time), table_.state(lp))) [[unlikely]]
      return false;
    lp.time = event.key.time;
    lp.serial = activation.serial;
    return true;
  }
  /// Runs an event again for its effect on `state` alone.
  void coast_forward(const Event& event, std::uint32_t serial, void* state);

  /// Fails the present event, unless it has failed already.
  void fail(std::string_view cause, StopReason reason = StopReason::model_error);
  void fail_by_signal(int signal);
  /// Throws away what the last handler sent and did.
  void discard(Fate fate);
  /// Call after playing undos back.
  void finish_undo() {
    if (!repeats.empty()) run_repeats();
  }
  /// Adds the present event to the trace.
  void trace();

  /// No single event may allocate more than the budget from here on.
  void begin_batch();
  /// Fails the present event by throwing, if it has passed that limit.
  void limit_allocation();
  /// Fails the present event for lack of memory, and unwinds its handler.
  [[noreturn]] void abandon(std::string_view cause);

  /// Such as "LP 3 failed at time 7".
  std::string describe_failure(const Key& key, Lp lp) const;

  Activation activation;
  Trap trap;
  Stage stage = Stage::init;
  Ending failure;                                     // of the last handler that failed
  std::vector<std::function<std::size_t()>> repeats;  // from Activation::after_undo

 private:
  void begin(const Event& event, std::uint32_t serial) {
    activation.event = &event;
    activation.sent = nullptr;
    activation.effects = nullptr;
    activation.serial = serial;
    activation.seeded = activation.failed = activation.unrepeatable = false;
  }
  void fail_by_exception();
  void run_repeats();

  WorkerState& worker_;
  const LpTable& table_;
  const void* model_;
  void (*handle_)(const void*, void*, Activation&);
  std::int64_t balance_cap_ = 0;
};

/// The step sets the random streams of finish apart from those of init.
inline Key finish_key(Time final_time) { return Key::start_of(final_time, ~std::uint32_t{0}); }

/// Call in a catch block.
std::string describe_current_exception();

}  // namespace warpline::detail
