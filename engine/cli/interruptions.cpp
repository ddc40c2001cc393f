#include "engine/cli/interruptions.hpp"

#include <semaphore.h>

#include <chrono>

#include "engine/base/clock.hpp"
#include "engine/base/signals.hpp"
#include "engine/job/rescue.hpp"

namespace warpline::detail {
namespace {

std::atomic<int> first_signal{0};
std::atomic<int> urgent_signal{0};
sem_t wake_enforcer;

// SIGUSR1 is an early warning, which leaves time for slow events. Another Ctrl-C a second later kills; sooner is the
// same request by two routes.
void note_signal(int signal) {
  static std::atomic<double> first_at{0};
  const double now = monotonic_seconds();
  if (first_signal == 0) {
    first_at = now;
    first_signal = signal;
  } else if (signal == SIGINT && now - first_at > 1) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
  if (signal != SIGUSR1 && urgent_signal.exchange(signal) == 0) sem_post(&wake_enforcer);
}

}  // namespace

std::atomic<int>& Interruptions::received() { return first_signal; }

Interruptions::Interruptions() {
  first_signal = urgent_signal = 0;
  sem_init(&wake_enforcer, 0, 0);
  {
    const BlockedSignal blocked(SIGTERM);
    enforcer_ = std::thread([this] { enforce(); });
  }
  for (std::size_t index = 0; index < signals.size(); ++index) {
    struct sigaction action {};
    action.sa_flags = SA_RESTART;
    action.sa_handler = signals[index] == SIGPIPE || signals[index] == SIGXFSZ ? SIG_IGN : note_signal;
    sigaction(signals[index], &action, &previous_[index]);
  }
}

Interruptions::~Interruptions() {
  for (std::size_t index = 0; index < signals.size(); ++index) sigaction(signals[index], &previous_[index], nullptr);
  is_over_ = true;
  sem_post(&wake_enforcer);
  enforcer_.join();
}

void Interruptions::enforce() const {
  while (sem_wait(&wake_enforcer) != 0) {
  }
  for (; !is_over_; std::this_thread::sleep_for(std::chrono::milliseconds(20))) Rescue::press_all(urgent_signal);
}

}  // namespace warpline::detail
