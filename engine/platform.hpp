// The machine under a job: clock, threads and transport. A test can put a simulated one in its place.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "engine/transport/transport.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

class Runner;
class Worker;

class Platform {
 public:
  virtual ~Platform() = default;

  virtual Transport& transport() = 0;
  /// Seconds, from any origin.
  virtual double now() = 0;
  /// Settles the options that depend on the machine: threads and memory. All ranks call it together.
  virtual void provision(Options& options) = 0;

  /// Runs `task(thread)` on the thread of each worker, and waits for all.
  virtual void on_each_thread(const std::function<void(unsigned)>& task) = 0;
  /// Steps the workers until all are done.
  virtual void drive(std::span<const std::unique_ptr<Worker>> workers) = 0;
  /// Calls `work`, during which these runners run events, and keeps watch on them meanwhile.
  virtual void supervise(std::span<const std::unique_ptr<Runner>> runners, const std::function<void()>& work) = 0;
};

/// Pinned threads, and MPI if there is a launcher or a communicator.
std::unique_ptr<Platform> make_native_platform(const Options& options);

}  // namespace warpline::detail
