#include "engine/job/rescue.hpp"

#include <fmt/format.h>

#include <mutex>
#include <thread>

#include "engine/base/clock.hpp"

namespace warpline::detail {
namespace {

std::mutex rescues_mutex;
std::vector<Rescue*>& rescues() {
  static auto* const all = new std::vector<Rescue*>;  // a static Simulation may outlive any other
  return *all;
}

}  // namespace

Rescue::Rescue(WorkerStates workers, Output& output, Transport& transport)
    : workers_(workers), output_(output), transport_(transport), handlers_(workers.size()) {
  const std::lock_guard lock(rescues_mutex);
  rescues().push_back(this);
}

Rescue::~Rescue() {
  const std::lock_guard lock(rescues_mutex);
  std::erase(rescues(), this);
}

void Rescue::press_all(int signal) {
  const std::lock_guard lock(rescues_mutex);
  for (Rescue* rescue : rescues()) rescue->press(signal);
}

double Rescue::Wait::seconds(std::uint64_t under_way, double now) {
  if (under_way == 0 || under_way != number) *this = {under_way, now};
  return now - since;
}

void Rescue::press(int signal) {
  const double now = monotonic_seconds();
  if (write_.seconds(output_.write_under_way(), now) > tuning::seconds_to_return)
    give_up(signal, "the reader of the output has stalled", true);
  for (std::size_t thread = 0; thread < workers_.size(); ++thread) {
    Executor& executor = workers_[thread]->executor;
    const double seconds = handlers_[thread].seconds(executor.trap.running_handler(), now);
    if (seconds < tuning::seconds_to_return) continue;
    // A race only if the handler returns at this very moment, and the pools keep an event's memory.
    const Event event = executor.activation.kernel_event();
    const std::string cause = fmt::format("LP {} is stuck in its handler at time {}", event.to, event.key.time);
    if (seconds > 1.5 * tuning::seconds_to_return) give_up(signal, cause, false);
    if (!std::exchange(handlers_[thread].was_named, true)) fmt::print(stderr, "warpline: {}\n", cause);
    executor.trap.cut_short(signal);
  }
}

// No worker writes output any more, since GVT has stopped. Any of these calls may block, so they get a second.
void Rescue::give_up(int signal, const std::string& cause, bool output_is_stalled) {
  std::thread([&] {
    if (!output_is_stalled && workers_.front()->process.workers() == 1)
      output_.write(workers_.front()->committer.lines);
    output_.flush_files();
    const std::string message =
        fmt::format("{}, so signal {} ends the run with no statistics and no new checkpoint", cause, signal);
    if (!output_is_stalled) output_.flush();
    transport_.abort(128 + signal, message);
    fmt::print(stderr, "warpline: {}\n", message);
    std::_Exit(128 + signal);
  }).detach();
  std::this_thread::sleep_for(std::chrono::seconds(1));
  std::_Exit(128 + signal);
}

}  // namespace warpline::detail
