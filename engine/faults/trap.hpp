// Containment: turns a crash or an endless loop in a handler into a return to the kernel.
#pragma once

#include <atomic>
#include <csetjmp>
#include <csignal>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "engine/base/tuning.hpp"
#include "engine/faults/held_locks.hpp"
#include "engine/faults/salvage.hpp"
#include "memory/mapping.hpp"

namespace warpline::detail {

/// What a worker is doing. It is sampled for the cost breakdown, and a signal is contained only in `model`.
enum class Phase : std::uint8_t {
  off,
  model,
  serving,  // kernel code that a handler called
  scheduling,
  saving,
  restoring,
  cancelling,
  coasting,
  gvt,
  communication,
  idle,
};
inline constexpr std::size_t phases = static_cast<std::size_t>(Phase::idle) + 1;

/// The signal by which the monitor asks a worker whether it is stuck. Debuggers pass it on, and by default it is
/// ignored.
inline constexpr int watchdog_signal = SIGURG;

/// What Trap::run returns besides real signals.
inline constexpr int exit_signal = -1;   // the handler called exit
inline constexpr int stuck_signal = -2;  // it did not return after the run was told to end

/// One per worker. The worker writes it; the monitor thread reads the atomics as hints, so relaxed order suffices.
class Trap {
 public:
  class Judge {
   public:
    /// Called in a signal handler that has interrupted the model's own code. `overdue` is the time that the handler
    /// has run, as a multiple of the watchdog's patience.
    virtual bool is_endless(double overdue) = 0;
    /// Called before the handler gets a large block. If not, it gets std::bad_alloc.
    virtual bool may_allocate(std::size_t bytes) = 0;

   protected:
    ~Judge() = default;
  };

  /// Calls `body(argument)`. Returns 0, or the signal that cut it short while the phase was `model`. It may be nested.
  int run(void (*body)(void*), void* argument);
  template <class Body>
  int run(Body body) {
    return run([](void* stored) { (*static_cast<Body*>(stored))(); }, &body);
  }

  void enter(Phase phase) { phase_.store(phase, std::memory_order_relaxed); }
  Phase phase() const { return phase_.load(std::memory_order_relaxed); }
  /// True once the present run() has gone on for long, so that slow events do not hold up a batch.
  bool yield_requested() const { return yield_requested_.load(std::memory_order_relaxed); }

  /// The event that the watchdog last cut short has proved to be real, and so was merely slow.
  void note_false_alarm() { false_alarm_.store(true, std::memory_order_relaxed); }

  /// Null unless the calling thread is in the model's own code.
  static Trap* of_running_handler();

  struct Assertion {
    const char* function = nullptr;
    const char* condition = nullptr;
  };
  /// Like abort, but keeps the library's text for describe. Returns only if containment is off.
  void fail_assertion(Assertion assertion);
  [[noreturn]] void leave_by_exit(int status);
  /// From another thread: tries to cut the present run() short, since `signal` has asked the process to end.
  void cut_short(int signal);
  int ending_signal() const { return ending_signal_.load(std::memory_order_relaxed); }
  /// Counts the calls of run. From another thread: 0 unless a handler is running.
  std::uint64_t running_handler() const {
    const Phase now = phase();
    return now == Phase::model || now == Phase::serving ? runs_.load(std::memory_order_relaxed) : 0;
  }
  /// The signal that run has returned, such as "segmentation fault (SIGSEGV)".
  std::string describe(int signal) const;

  /// For a value that the handler may have left torn when run returned a signal. If in doubt, it is leaked.
  void destroy_torn(void (*destructor)(void*), void* value);
  /// How often run has returned a signal. Each may have leaked what the handler had allocated.
  std::uint64_t signals() const { return signals_; }

  Judge* judge = nullptr;  // without one, the watchdog leaves this worker alone
  HeldLocks locks;
  /// The last LP whose state the kernel copied or destroyed while speculating. A crash outside the model names it.
  std::optional<std::uint32_t> last_copied;

 private:
  friend struct SignalHandler;
  friend class Watchdog;

  std::atomic<Phase> phase_{Phase::off};
  std::atomic<bool> yield_requested_{false};
  std::atomic<int> watched_thread_{0};  // 0 while the watchdog has nothing to do
  std::atomic<int> thread_{0};          // 0 if it takes no signals
  std::atomic<std::uint64_t> runs_{0};
  sigjmp_buf* return_point_ = nullptr;
  const void* caller_ = nullptr;  // where run returns to
  Assertion failed_assertion_;
  int exit_status_ = 0;
  std::uint64_t signals_ = 0;
  std::unique_ptr<Salvage> salvage_;  // from the first signal on
  bool can_salvage_ = false;          // after the last signal
  std::atomic<std::uint64_t> interrupted_run_{0};
  std::atomic<bool> false_alarm_{false};
  // The watchdog writes these.
  alignas(64) std::atomic<std::uint64_t> overdue_run_{0};
  std::atomic<double> overdue_{0};
  std::atomic<std::uint64_t> stuck_run_{0};
  std::atomic<int> ending_signal_{0};
};

/// Enters a phase until the end of the scope.
class PhaseScope {
 public:
  PhaseScope(Trap& trap, Phase phase) : trap_(trap), outer_(trap.phase()) {
    trap.enter(phase);
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }
  ~PhaseScope() {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    trap_.enter(outer_);
  }
  PhaseScope(const PhaseScope&) = delete;
  PhaseScope& operator=(const PhaseScope&) = delete;

 private:
  Trap& trap_;
  Phase outer_;
};

/// Keeps the watchdog's signal from the calling thread, for a handler whose system calls must not be interrupted.
class Undisturbed {
 public:
  Undisturbed();
  ~Undisturbed();
  Undisturbed(const Undisturbed&) = delete;
  Undisturbed& operator=(const Undisturbed&) = delete;
};

/// Lets the calling thread take the trapped signals, even if the host has blocked them or its stack has overflowed. It
/// does nothing within another.
class SignalStack {
 public:
  SignalStack();
  ~SignalStack();
  SignalStack(const SignalStack&) = delete;
  SignalStack& operator=(const SignalStack&) = delete;

 private:
  std::optional<Mapping> pages_;
  stack_t outer_{};
  sigset_t outer_mask_{};
};

/// Makes traps work on the calling thread, and on any other that has a SignalStack. The last one in the process to go
/// puts the host's signal handlers back.
class Containment {
 public:
  Containment();
  ~Containment();
  Containment(const Containment&) = delete;
  Containment& operator=(const Containment&) = delete;

 private:
  SignalStack stack_;
};

/// Sends the watchdog's signal to a thread of this process, unless that is 0.
void signal_thread(int thread);

/// Touches the stack that kernel code may need, so that an overflow strikes in the model's code and not in ours.
void probe_stack();

/// Touches the model's text, so that a bad pointer strikes in the model's code and not in ours.
void probe_text(std::string_view text);

/// Follows "LP n" where the kernel has crashed on that LP's state.
inline constexpr const char* damaged_state_advice =
    "the engine could not copy or destroy its state. The likely cause is a speculative event that took from an empty "
    "container or indexed past its end. Link with warpline::checked, which contains that";

}  // namespace warpline::detail
