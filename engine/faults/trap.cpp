#include "engine/faults/trap.hpp"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cfenv>
#include <cstdio>
#include <mutex>
#include <span>
#include <utility>

#include "engine/faults/system_code.hpp"

namespace warpline::detail {
namespace {

constexpr std::array trapped_signals{SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, watchdog_signal};

// Signal handlers belong to the process, so these are the engine's only globals.
std::mutex installation;
int installed = 0;
std::array<struct sigaction, NSIG> host_actions;
thread_local Trap* armed = nullptr;
thread_local const Trap* latest = nullptr;  // to have run on this thread, while it has a SignalStack
thread_local int this_thread = 0;           // while it has a SignalStack

// A child that a handler has forked is in no handler: its exit and its crashes are its own. Nor may it
// inherit the mutex from a thread that it does not have.
[[maybe_unused]] const int sets_up_children = pthread_atfork([] { installation.lock(); }, [] { installation.unlock(); },
                                                             [] {
                                                               installation.unlock();
                                                               armed = nullptr;
                                                             });

const SystemCode& system_code() {
  static const SystemCode code;
  return code;
}

/// Returns the mask from before.
sigset_t change_mask(int how, std::span<const int> signals) {
  sigset_t changed;
  sigset_t before;
  sigemptyset(&changed);
  for (const int signal : signals) sigaddset(&changed, signal);
  pthread_sigmask(how, &changed, &before);
  return before;
}

bool is_from_this_process(const siginfo_t& info) { return info.si_code > 0 || info.si_pid == getpid(); }

void explain_crash() {
  if (latest == nullptr || !latest->last_copied) return;
  std::array<char, 512> text{};
  const int size =
      std::snprintf(text.data(), text.size(), "warpline: LP %u: %s\n", *latest->last_copied, damaged_state_advice);
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, text.data(), static_cast<std::size_t>(size));
}

void pass_to_host(int signal, siginfo_t* info, void* context) {
  const struct sigaction& host = host_actions[signal];
  if (host.sa_handler != SIG_DFL && host.sa_handler != SIG_IGN) {
    (host.sa_flags & SA_SIGINFO) != 0 ? host.sa_sigaction(signal, info, context) : host.sa_handler(signal);
  } else if (signal != watchdog_signal) {
    if (is_from_this_process(*info)) explain_crash();
    sigaction(signal, &host, nullptr);
    raise(signal);
  }
}

}  // namespace

struct SignalHandler {
  static bool is_stuck(Trap& trap, const void* context) {
    const std::uint64_t run = trap.runs_.load(std::memory_order_relaxed);
    if (trap.judge == nullptr || trap.overdue_run_.load(std::memory_order_relaxed) != run) return false;
    if (system_code().may_hold_lock(context) || !trap.locks.can_be_released()) return false;
    if (system_code().in_parallel_loop(trap.caller_)) return false;
    const int interrupted_errno = errno;
    trap.enter(Phase::serving);
    const bool is_endless = trap.judge->is_endless(trap.overdue_.load(std::memory_order_relaxed));
    trap.enter(Phase::model);
    errno = interrupted_errno;
    if (is_endless) trap.interrupted_run_.store(run, std::memory_order_relaxed);
    return is_endless;
  }

  static void handle(int signal, siginfo_t* info, void* context) {
    const bool is_ours = is_from_this_process(*info);
    Trap* trap = armed;
    const bool in_model = is_ours && trap != nullptr && trap->phase() == Phase::model;
    if (signal == watchdog_signal && is_ours && info->si_code == SI_TKILL) {
      if (in_model && trap->stuck_run_ == trap->runs_ && !system_code().in_allocator(context))
        siglongjmp(*trap->return_point_, stuck_signal);
      if (in_model && is_stuck(*trap, context)) siglongjmp(*trap->return_point_, signal);
      return;
    }
    if (signal != watchdog_signal && in_model && !system_code().in_allocator(context)) {
      siglongjmp(*trap->return_point_, signal);
    }
    pass_to_host(signal, info, context);
  }
};

[[gnu::noinline]] int Trap::run(void (*body)(void*), void* argument) {
  struct Arming {
    Trap& trap;
    Trap* outer;
    sigjmp_buf* outer_return_point;
    ~Arming() {
      armed = outer;
      trap.return_point_ = outer_return_point;
    }
  };
  sigjmp_buf return_point;
  const Arming arming{*this, std::exchange(armed, this), std::exchange(return_point_, &return_point)};
  if (this_thread != 0) latest = this;
  caller_ = __builtin_return_address(0);
  failed_assertion_ = {};
  locks.forget();
  if (salvage_ && phase() != Phase::restoring) salvage_->forget();  // unless the run is its own
  const Listening listening(salvage_.get());
  runs_.store(runs_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  yield_requested_.store(false, std::memory_order_relaxed);
  thread_.store(this_thread, std::memory_order_relaxed);
  watched_thread_.store(judge != nullptr ? this_thread : 0, std::memory_order_relaxed);
  femode_t floating_point_mode;
  fegetmode(&floating_point_mode);
  // The handlers block no signal, so there is no mask to save, which would cost a system call.
  const int signal = sigsetjmp(return_point, 0);
  // A signal handler starts in the default floating-point mode, and jumping out of it keeps that.
  signal == 0 ? body(argument) : void(fesetmode(&floating_point_mode));
  enter(Phase::scheduling);
  if (signal == 0) return 0;
  locks.release_all();
  ++signals_;
  // The watchdog can strike at any instruction, where no check would be enough.
  can_salvage_ = salvage_ && signal != watchdog_signal && signal != stuck_signal;
  if (!salvage_ && HeapListener::is_linked) salvage_ = std::make_unique<Salvage>();
  return signal;
}

void Trap::destroy_torn(void (*destructor)(void*), void* value) {
  if (destructor == nullptr || !can_salvage_) return;
  const PhaseScope phase(*this, Phase::restoring);
  Judge* outer = std::exchange(judge, nullptr);
  salvage_->destroy(*this, destructor, value);
  judge = outer;
}

Trap* Trap::of_running_handler() { return armed != nullptr && armed->phase() == Phase::model ? armed : nullptr; }

void Trap::fail_assertion(Assertion assertion) {
  if (this_thread == 0) return;
  failed_assertion_ = assertion;
  siglongjmp(*return_point_, SIGABRT);
}

void Trap::leave_by_exit(int status) {
  exit_status_ = status;
  siglongjmp(*return_point_, exit_signal);
}

void Trap::cut_short(int signal) {
  ending_signal_.store(signal, std::memory_order_relaxed);
  stuck_run_ = runs_.load();
  signal_thread(thread_.load(std::memory_order_relaxed));
}

void signal_thread(int thread) {
  if (thread != 0) syscall(SYS_tgkill, getpid(), thread, watchdog_signal);
}

Undisturbed::Undisturbed() {
  if (this_thread != 0) change_mask(SIG_BLOCK, std::array{watchdog_signal});
}

Undisturbed::~Undisturbed() {
  if (this_thread != 0) change_mask(SIG_UNBLOCK, std::array{watchdog_signal});
}

SignalStack::SignalStack() {
  constexpr std::size_t size = std::size_t{256} << 10;
  if (this_thread != 0) return;
  const stack_t ours{pages_.emplace(size).data(), 0, size};
  sigaltstack(&ours, &outer_);
  outer_mask_ = change_mask(SIG_UNBLOCK, trapped_signals);
  this_thread = static_cast<int>(syscall(SYS_gettid));
}

SignalStack::~SignalStack() {
  if (!pages_) return;
  pthread_sigmask(SIG_SETMASK, &outer_mask_, nullptr);
  sigaltstack(&outer_, nullptr);
  this_thread = 0;
  latest = nullptr;
}

Containment::Containment() {
  const std::lock_guard lock(installation);
  if (installed++ != 0) return;
  system_code();
  struct sigaction action {};
  action.sa_sigaction = SignalHandler::handle;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART;
  for (const int signal : trapped_signals) sigaction(signal, &action, &host_actions[signal]);
}

Containment::~Containment() {
  const std::lock_guard lock(installation);
  if (--installed != 0) return;
  for (const int signal : trapped_signals) sigaction(signal, &host_actions[signal], nullptr);
}

[[gnu::noinline, gnu::no_sanitize_address]] void probe_stack() {
  std::array<volatile char, 16384> room;
  for (std::size_t end = room.size(); end > 0; end -= 4096) room[end - 4096] = 0;
}

void probe_text(std::string_view text) {
  const volatile char* bytes = text.data();
  for (std::size_t at = 0; at < text.size(); at += 4096) (void)bytes[at];
  if (!text.empty()) (void)bytes[text.size() - 1];
}

std::string Trap::describe(int signal) const {
  if (const auto [function, condition] = failed_assertion_; function != nullptr && condition != nullptr)
    return std::string("the standard library's assertion '") + condition + "' failed in " + function + " (SIGABRT)";
  switch (signal) {
    case exit_signal: return "it called exit(" + std::to_string(exit_status_) + "); to end a run, call ctx.stop()";
    case stuck_signal: return "it had not returned some seconds after signal " + std::to_string(ending_signal());
    case SIGSEGV: return "segmentation fault or stack overflow (SIGSEGV)";
    case SIGBUS: return "bus error (SIGBUS)";
    case SIGFPE: return "arithmetic fault, such as division by zero (SIGFPE)";
    case SIGILL: return "illegal instruction (SIGILL)";
    case SIGTRAP: return "trap (SIGTRAP)";
    case SIGABRT: return "abort or failed assertion (SIGABRT)";
    default: return "signal " + std::to_string(signal);
  }
}

}  // namespace warpline::detail
