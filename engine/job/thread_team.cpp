#include "engine/job/thread_team.hpp"

#include <fmt/format.h>
#include <pthread.h>

#include <optional>
#include <utility>

#include "engine/base/clock.hpp"
#include "engine/base/tuning.hpp"
#include "engine/faults/trap.hpp"
#include "memory/machine.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {

ThreadTeam::ThreadTeam(const PinPlan& plan, bool contains_faults)
    : plan_(plan), contains_faults_(contains_faults), seats_(plan.threads) {
  try {
    for (unsigned thread = 1; thread < plan.threads; ++thread) start(thread);
  } catch (...) {
    dismiss();
    throw;
  }
}

void ThreadTeam::start(unsigned thread) {
  const auto serve_seat = [](void* seat) -> void* {
    ThreadTeam& team = *static_cast<Seat*>(seat)->team;
    team.serve(static_cast<unsigned>(static_cast<Seat*>(seat) - team.seats_.data()));
    return nullptr;
  };
  seats_[thread].team = this;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stack_bytes_for(plan_.threads));
  pthread_t started{};
  const int error = pthread_create(&started, &attributes, serve_seat, &seats_[thread]);
  pthread_attr_destroy(&attributes);
  if (error != 0) {
    throw ResourceError(fmt::format("cannot start thread {} of {}: {}; lower --threads, or raise ulimit -u or -v",
                                    thread + 1, plan_.threads, std::generic_category().message(error)));
  }
  threads_.push_back(started);
}

ThreadTeam::~ThreadTeam() { dismiss(); }

void ThreadTeam::dismiss() {
  task_ = nullptr;
  for (Seat& seat : seats_) {
    seat.turn.fetch_add(1, std::memory_order_release);
    seat.turn.notify_one();
  }
  for (const pthread_t thread : threads_) pthread_join(thread, nullptr);
}

void ThreadTeam::await_change(const std::atomic<std::uint32_t>& word, std::uint32_t old) const {
  const double deadline = monotonic_seconds() + (plan_.oversubscribed ? 0 : tuning::spin_seconds_between_tasks);
  while (word.load(std::memory_order_relaxed) == old && monotonic_seconds() < deadline) relax_processor();
  word.wait(old, std::memory_order_acquire);
}

void ThreadTeam::perform(unsigned thread) {
  try {
    (*task_)(thread);
  } catch (...) {
    seats_[thread].failure = std::current_exception();
    abandoned_ = true;
  }
}

void ThreadTeam::serve(unsigned thread) {
  pthread_setname_np(pthread_self(), fmt::format("wl-worker-{}", thread).c_str());
  std::optional<SignalStack> stack;
  if (contains_faults_) stack.emplace();
  std::optional<ThreadPin> pin;
  Seat& seat = seats_[thread];
  for (std::uint32_t turn = 0;; ++turn) {
    await_change(seat.turn, turn);
    if (task_ == nullptr) return;
    if (pins_ && !pin) pin.emplace(plan_.cpus[thread]);
    if (!pins_) pin.reset();
    fesetmode(&floating_point_mode_);
    perform(thread);
    seat.finished.store(turn + 1, std::memory_order_release);
    seat.finished.notify_one();
  }
}

void ThreadTeam::run(unsigned threads, const std::function<void(unsigned)>& task) {
  task_ = &task;
  fegetmode(&floating_point_mode_);
  pins_ = !plan_.cpus.empty() && threads == plan_.threads;
  std::optional<ThreadPin> pin;
  if (pins_) pin.emplace(plan_.cpus.front());
  for (unsigned thread = 1; thread < threads; ++thread) {
    seats_[thread].turn.fetch_add(1, std::memory_order_release);
    seats_[thread].turn.notify_one();
  }
  perform(0);
  for (unsigned thread = 1; thread < threads; ++thread) {
    await_change(seats_[thread].finished, seats_[thread].turn.load(std::memory_order_relaxed) - 1);
  }
  for (Seat& seat : seats_) {
    if (seat.failure) std::rethrow_exception(std::exchange(seat.failure, nullptr));
  }
}

}  // namespace warpline::detail
