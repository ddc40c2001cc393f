#include "engine/job/native_platform.hpp"

#include <unistd.h>

#include <chrono>
#include <numeric>
#include <thread>

#include "engine/base/clock.hpp"
#include "engine/job/monitor.hpp"
#include "engine/job/settings.hpp"
#include "engine/job/thread_team.hpp"
#include "engine/parallel/worker.hpp"
#include "engine/transport/together.hpp"

namespace warpline::detail {
namespace {

/// Spins briefly, then yields, and sleeps if nothing has happened for long.
class Backoff {
 public:
  explicit Backoff(bool oversubscribed) : spins_(oversubscribed ? 0 : tuning::spins_before_yielding) {}

  void after(Worker::Step step) {
    if (step == Worker::Step::worked) fruitless_ = 0;
    if (step != Worker::Step::idle) silent_ = 0;
    if (step == Worker::Step::worked) return;
    if (++silent_ > tuning::spins_before_sleeping) {
      const double start = monotonic_seconds();
      std::this_thread::sleep_for(std::chrono::microseconds(50));
      asleep_ += monotonic_seconds() - start;
    } else if (++fruitless_ > spins_) {
      std::this_thread::yield();
    } else {
      relax_processor();
    }
  }

  double seconds_asleep() const { return asleep_; }

 private:
  double asleep_ = 0;
  std::uint64_t spins_;
  std::uint64_t fruitless_ = 0;
  std::uint64_t silent_ = 0;
};

class NativePlatform final : public Platform {
 public:
  explicit NativePlatform(const Options& options)
      : transport_(make_transport(options)), contains_(options.containment) {}
  NativePlatform(const Options& options, Neighbours neighbours, Monitor* monitor)
      : transport_(make_solo_transport()),
        contains_(options.containment),
        neighbours_(std::move(neighbours)),
        is_one_of_many_(true),
        monitor_(monitor) {}

  ~NativePlatform() override { leave_parents_team(); }
  NativePlatform(const NativePlatform&) = delete;
  NativePlatform& operator=(const NativePlatform&) = delete;

  Transport& transport() override { return *transport_; }

  double now() override { return monotonic_seconds(); }

  void provision(Options& options) override {
    if (transport_->ranks() > 1) together(*transport_, [] { read_cores(); });
    if (!is_one_of_many_) neighbours_ = Neighbours::meet(*transport_);
    if (options.memory == 0) options.memory = default_budget(memory_share());
    if (options.threads != 1 || transport_->ranks() != 1) plan_threads(options);
  }

  bool is_one_of_many() const override { return is_one_of_many_; }
  void start_threads() override { team(); }
  std::uint64_t memory_share() const override { return neighbours_.memory_share(); }

  void on_each_thread(const std::function<void(unsigned)>& task) override {
    std::optional<Containment> containment;
    if (contains_) containment.emplace();
    team().run(plan_.threads, task);
  }

  double drive(std::span<const std::unique_ptr<Worker>> workers) override {
    std::vector<double> seconds(workers.size());
    const double start = now();
    team().run(static_cast<unsigned>(workers.size()), [&](unsigned thread) {
      const double before = thread_seconds();
      Backoff backoff(plan_.oversubscribed);
      for (Worker::Step step{}; !team_->is_abandoned() && (step = workers[thread]->step()) != Worker::Step::done;) {
        backoff.after(step);
      }
      seconds[thread] = thread_seconds() - before + backoff.seconds_asleep();
    });
    return std::accumulate(seconds.begin(), seconds.end(), 0.0) / (now() - start);
  }

  unsigned numa_node(unsigned thread) const override { return thread < nodes_.size() ? nodes_[thread] : 0; }

  void supervise(WorkerStates workers, const std::function<void()>& work) override {
    // The handlers must outlast the monitor, which sends signals.
    std::optional<Containment> containment;
    if (contains_) containment.emplace();
    std::optional<Monitor> own;
    const Monitor::Watch watch(monitor_ != nullptr ? *monitor_ : own.emplace(neighbours_), workers);
    work();
  }

 private:
  // A child of fork has none of its parent's threads, so it can neither use that team nor end it.
  void leave_parents_team() {
    if (std::exchange(team_process_, getpid()) != getpid())
      (void)team_.release();  // NOLINT(bugprone-unused-return-value)
  }
  ThreadTeam& team() {
    leave_parents_team();
    if (!team_) team_ = std::make_unique<ThreadTeam>(plan_, contains_);
    return *team_;
  }

  void plan_threads(Options& options) {
    const CoreMap cores = read_cores();
    if (options.threads == 0)
      options.threads = reduce_over_ranks(*transport_, neighbours_.plan_threads(cores, 0).threads, std::ranges::min);
    plan_ = neighbours_.plan_threads(cores, options.threads);
    if (!options.pin) plan_.cpus.clear();
    for (const unsigned cpu : plan_.cpus) nodes_.push_back(numa_node_of(cpu));
    if (const Bytes warning = first_over_ranks(*transport_, plan_.warning); !warning.empty())
      print_warning(options, transport_->rank(), warning);
  }

  std::unique_ptr<Transport> transport_;
  bool contains_;
  Neighbours neighbours_;
  bool is_one_of_many_ = false;
  Monitor* monitor_ = nullptr;
  PinPlan plan_;
  std::vector<unsigned> nodes_;  // by thread; empty if they are not pinned
  std::unique_ptr<ThreadTeam> team_;
  pid_t team_process_ = 0;
};

}  // namespace

std::unique_ptr<Platform> make_native_platform(const Options& options) {
  return std::make_unique<NativePlatform>(options);
}

std::unique_ptr<Platform> make_replication_platform(const Options& options, const Neighbours& neighbours,
                                                    Monitor* monitor) {
  return std::make_unique<NativePlatform>(options, neighbours, monitor);
}

}  // namespace warpline::detail
