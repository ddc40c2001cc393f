// Turns the signals that ask a job to end into an orderly stop, and those of a failed write into errors.
#pragma once

#include <array>
#include <atomic>
#include <csignal>
#include <thread>

namespace warpline::detail {

/// Until destroyed. After SIGTERM or SIGINT, its thread sees to it that the run does end.
class Interruptions {
 public:
  Interruptions();
  ~Interruptions();
  Interruptions(const Interruptions&) = delete;
  Interruptions& operator=(const Interruptions&) = delete;

  /// For Options::interrupt.
  static std::atomic<int>& received();

 private:
  static constexpr std::array signals{SIGINT, SIGTERM, SIGUSR1, SIGPIPE, SIGXFSZ};

  void enforce() const;

  std::array<struct sigaction, signals.size()> previous_{};
  std::atomic<bool> is_over_{false};
  std::thread enforcer_;
};

}  // namespace warpline::detail
