// The real machine: one pinned thread for each worker, of which the first is the caller's.
#include <fmt/core.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <exception>
#include <thread>

#include "engine/clock.hpp"
#include "engine/monitor.hpp"
#include "engine/platform.hpp"
#include "engine/timewarp/worker.hpp"
#include "memory/machine.hpp"
#include "sched/pinning.hpp"

namespace warpline::detail {
namespace {

/// Spins briefly, then yields, and sleeps if nothing has happened for long.
class Backoff {
 public:
  explicit Backoff(bool oversubscribed) : spins_(oversubscribed ? 0 : 200) {}

  void after(Worker::Step step) {
    constexpr unsigned sleep_after = 20000;
    if (step == Worker::Step::worked) fruitless_ = 0;
    if (step != Worker::Step::idle) silent_ = 0;
    if (step == Worker::Step::worked) return;
    if (++silent_ > sleep_after) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    } else if (++fruitless_ > spins_) {
      std::this_thread::yield();
    } else {
#if defined(__x86_64__)
      __builtin_ia32_pause();
#endif
    }
  }

 private:
  std::uint64_t spins_;
  std::uint64_t fruitless_ = 0;
  std::uint64_t silent_ = 0;
};

class NativePlatform final : public Platform {
 public:
  explicit NativePlatform(const Options& options)
      : transport_(make_mpi_transport(options)), contains_(options.containment) {
    if (!transport_) transport_ = make_solo_transport();
  }

  Transport& transport() override { return *transport_; }

  double now() override { return monotonic_seconds(); }

  void provision(Options& options) override {
    const Neighbours neighbours = meet_neighbours();
    if (options.memory == 0) options.memory = usable_memory_bytes() / 4 * 3 / neighbours.allowed.size();
    if (options.threads == 1 && transport_->ranks() == 1) return;

    const CoreMap cores = read_cores();
    if (options.threads == 0) {
      options.threads = least_over_ranks(
          std::min(plan_pinning(cores, neighbours.allowed, neighbours.self, 0).threads, usable_cores()));
    }
    plan_ = plan_pinning(cores, neighbours.allowed, neighbours.self, options.threads);
    if (!options.pin) plan_.cpus.clear();
    const std::vector<Bytes> warnings = transport_->all_gather(plan_.warning);
    const auto first = std::find_if(warnings.begin(), warnings.end(), [](const Bytes& text) { return !text.empty(); });
    if (first != warnings.end() && transport_->rank() == 0 && options.log_level >= LogLevel::warning) {
      fmt::print(stderr, "warpline: warning: {}\n", *first);
    }
  }

  void on_each_thread(const std::function<void(unsigned)>& task) override {
    std::vector<std::exception_ptr> failures(plan_.threads);
    const auto work = [&](unsigned thread) {
      try {
        std::optional<ThreadPin> pin;
        if (!plan_.cpus.empty()) pin.emplace(plan_.cpus[thread]);
        std::optional<Containment> containment;
        if (contains_) containment.emplace();
        task(thread);
      } catch (...) {
        failures[thread] = std::current_exception();
        abandoned_ = true;
      }
    };
    std::vector<std::jthread> threads;
    try {
      for (unsigned thread = 1; thread < plan_.threads; ++thread) {
        threads.emplace_back([&work, thread] {
          pthread_setname_np(pthread_self(), fmt::format("wl-worker-{}", thread).c_str());
          work(thread);
        });
      }
    } catch (...) {
      abandoned_ = true;
      throw;
    }
    work(0);
    threads.clear();
    for (const std::exception_ptr& failure : failures) {
      if (failure) std::rethrow_exception(failure);
    }
  }

  void drive(std::span<const std::unique_ptr<Worker>> workers) override {
    on_each_thread([&](unsigned thread) {
      Backoff backoff(plan_.oversubscribed);
      while (!abandoned_.load(std::memory_order_relaxed)) {
        const Worker::Step step = workers[thread]->step();
        if (step == Worker::Step::done) return;
        backoff.after(step);
      }
    });
  }

  void supervise(std::span<const std::unique_ptr<Runner>> runners, const std::function<void()>& work) override {
    // The handlers must outlast the monitor, which sends signals.
    std::optional<Containment> containment;
    if (contains_) containment.emplace();
    const Monitor monitor(runners);
    work();
  }

 private:
  /// The ranks on this machine.
  struct Neighbours {
    std::vector<CpuList> allowed;
    unsigned self = 0;
  };

  Neighbours meet_neighbours() {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    Bytes card;
    put_text(card, host.data());
    for (const unsigned cpu : allowed_cpus()) put(card, cpu);

    Neighbours neighbours;
    const std::vector<Bytes> cards = transport_->all_gather(card);
    for (unsigned rank = 0; rank < cards.size(); ++rank) {
      std::string_view rest = cards[rank];
      if (take_text(rest) != host.data()) continue;
      if (rank == transport_->rank()) neighbours.self = static_cast<unsigned>(neighbours.allowed.size());
      CpuList& cpus = neighbours.allowed.emplace_back();
      while (!rest.empty()) cpus.push_back(take<unsigned>(rest));
    }
    return neighbours;
  }

  unsigned least_over_ranks(unsigned value) {
    Bytes mine;
    put(mine, value);
    for (std::string_view theirs : transport_->all_gather(mine)) value = std::min(value, take<unsigned>(theirs));
    return value;
  }

  std::unique_ptr<Transport> transport_;
  bool contains_;
  PinPlan plan_;
  std::atomic<bool> abandoned_{false};  // a worker threw, so the others would wait for it for ever
};

}  // namespace

std::unique_ptr<Platform> make_native_platform(const Options& options) {
  return std::make_unique<NativePlatform>(options);
}

}  // namespace warpline::detail
