// Changes to a signal's mask or action that last for a scope.
#pragma once

#include <pthread.h>

#include <csignal>

namespace warpline::detail {

/// Threads that start meanwhile keep it blocked for good.
class BlockedSignal {
 public:
  explicit BlockedSignal(int signal) {
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, signal);
    pthread_sigmask(SIG_BLOCK, &blocked, &before_);
  }
  ~BlockedSignal() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
  BlockedSignal(const BlockedSignal&) = delete;
  BlockedSignal& operator=(const BlockedSignal&) = delete;

 private:
  sigset_t before_{};
};

/// Puts a signal's action back as it is now, with its flags.
class KeptAction {
 public:
  explicit KeptAction(int signal) : signal_(signal) { sigaction(signal, nullptr, &action_); }
  ~KeptAction() { sigaction(signal_, &action_, nullptr); }
  KeptAction(const KeptAction&) = delete;
  KeptAction& operator=(const KeptAction&) = delete;

 private:
  int signal_;
  struct sigaction action_ {};
};

}  // namespace warpline::detail
