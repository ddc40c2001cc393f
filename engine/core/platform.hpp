// The machine under a job: clock, threads and transport. A test can put a simulated one in its place.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "engine/transport/transport.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

struct Strategy;
struct WorkerState;
class Worker;

using WorkerStates = std::span<const std::unique_ptr<WorkerState>>;

class Platform {
 public:
  virtual ~Platform() = default;

  virtual Transport& transport() = 0;
  /// Seconds, from any origin.
  virtual double now() = 0;
  /// Settles the options that depend on the machine: threads and memory. All ranks call it together.
  virtual void provision(Options& options) = 0;
  /// The job is a run of an experiment, which has the process and the files.
  virtual bool is_one_of_many() const { return false; }
  /// Throws ResourceError if the system has no more.
  virtual void start_threads() {}
  /// Where the thread's memory is best kept.
  virtual unsigned numa_node(unsigned thread) const = 0;
  /// This rank's share of its machine's memory, once provisioned.
  virtual std::uint64_t memory_share() const = 0;

  /// Runs `task(thread)` on the thread of each worker, and waits for all.
  virtual void on_each_thread(const std::function<void(unsigned)>& task) = 0;
  /// Steps the workers until all are done. Returns how many cores' worth of time the system gave them.
  virtual double drive(std::span<const std::unique_ptr<Worker>> workers) = 0;
  /// Calls `work`, during which these workers run events, and keeps watch on them meanwhile.
  virtual void supervise(WorkerStates workers, const std::function<void()>& work) = 0;
  /// Lets a test try strategies for safe events that no timing would lead to.
  virtual void adjust(Strategy& /*strategy*/) {}
};

}  // namespace warpline::detail
