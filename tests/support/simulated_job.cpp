#include "tests/support/simulated_job.hpp"

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

#include "engine/parallel/worker.hpp"
#include "tests/support/process.hpp"

namespace warpline::test {
namespace {

using namespace detail;

thread_local double seconds_passed = 0;

/// What the ranks of a simulated job share.
class Network {
 public:
  explicit Network(const Cluster& shape)
      : cluster(shape), inboxes(shape.ranks), posted(shape.ranks), workers_of_rank(shape.ranks), random_(shape.seed) {}

  /// Waits for all ranks. The last to come runs `last` first.
  void meet(const std::function<void()>& last = {}) {
    std::unique_lock lock(mutex_);
    const std::uint64_t meeting = meetings_;
    if (++present_ == cluster.ranks) {
      if (last) last();
      present_ = 0;
      ++meetings_;
      wake_.notify_all();
    }
    wake_.wait(lock, [&] { return meetings_ != meeting || broken_; });
    if (meetings_ == meeting) throw std::runtime_error("another rank failed");
  }
  void break_up() {
    const std::lock_guard lock(mutex_);
    broken_ = true;
    wake_.notify_all();
  }

  /// Mostly short, sometimes very long.
  std::uint64_t arrival() { return clock + random_.below(random_.bernoulli(0.1) ? cluster.longest_delay + 1 : 4); }

  void run_workers() {
    constexpr unsigned patience = 200'000;
    std::optional<Containment> containment;
    if (!sanitized) containment.emplace();
    struct Seat {
      Worker* worker;
      unsigned rest = 0;
    };
    std::vector<Seat> seats;
    for (const auto& workers : workers_of_rank) {
      for (const auto& worker : workers) seats.push_back({worker.get()});
    }
    Key gvt = first_key;
    for (unsigned stalled = 0; !seats.empty(); ++stalled) {
      if (stalled > patience) throw std::logic_error("GVT stopped advancing");
      bool all_idle = true;
      for (std::size_t index = 0; index < seats.size(); ++index) {
        std::swap(seats[index], seats[index + random_.below(seats.size() - index)]);
        auto& [worker, rest] = seats[index];
        ++clock;
        if (rest > 0 && rest-- > 0) continue;
        const Worker::Step step = worker->step();
        if (step == Worker::Step::idle) continue;
        all_idle = false;
        if (step == Worker::Step::done) {
          worker = nullptr;
          continue;
        }
        // Now and then a worker falls far behind the others.
        if (random_.bernoulli(0.2 / static_cast<double>(seats.size()))) rest = random_.below(40);
        if (gvt < worker->gvt()) stalled = 0;
        gvt = std::max(gvt, worker->gvt());
        // A worker that groups events by LP knows only the time of its next.
        const Key lowest = worker->lowest();
        if (lowest == Key::start_of(lowest.time) ? lowest.time < gvt.time : lowest < commit_bound(gvt))
          throw std::logic_error("GVT passed a pending event");
      }
      if (all_idle) clock += cluster.longest_delay / 8;
      std::erase_if(seats, [](const Seat& seat) { return seat.worker == nullptr; });
    }
  }

  struct Packet {
    std::uint64_t arrival;
    Bytes bytes;
  };
  struct Reduction {
    GvtReport report;
    unsigned ranks = 0;
    unsigned readers = 0;
  };

  const Cluster cluster;
  std::uint64_t clock = 0;
  std::vector<std::map<unsigned, std::deque<Packet>>> inboxes;
  std::map<std::uint64_t, Reduction> reductions;
  std::vector<std::vector<Bytes>> posted;
  std::vector<std::span<const std::unique_ptr<Worker>>> workers_of_rank;

 private:
  Random random_;
  std::mutex mutex_;
  std::condition_variable wake_;
  unsigned present_ = 0;
  std::uint64_t meetings_ = 0;
  bool broken_ = false;
};

class SimulatedRank final : public Platform, Transport {
 public:
  SimulatedRank(Network& network, unsigned rank) : network_(network), rank_(rank) {}

  Transport& transport() override { return *this; }
  // Time also passes between two looks at the clock, so that events and saves seem to differ in cost.
  double now() override {
    drift_ += std::exchange(seconds_passed, 0) / network_.cluster.step_seconds;
    drift_ += jitter_.exponential(jitter_.bernoulli(0.02) ? 1 : 0.01);
    return (static_cast<double>(network_.clock) + drift_) * network_.cluster.step_seconds;
  }
  void provision(Options& options) override {
    if (options.memory == 0) options.memory = 1 << 30;
    threads_ = options.threads;
  }
  unsigned numa_node(unsigned thread) const override { return network_.cluster.has_numa_nodes ? thread % 2 : 0; }
  std::uint64_t memory_share() const override { return std::uint64_t{1} << 40; }
  void on_each_thread(const std::function<void(unsigned)>& task) override {
    for (unsigned thread = 0; thread < threads_; ++thread) task(thread);
  }
  double drive(std::span<const std::unique_ptr<Worker>> workers) override {
    network_.workers_of_rank[rank_] = workers;
    network_.meet([&] { network_.run_workers(); });
    return std::min(static_cast<double>(workers.size()), network_.cluster.cores);
  }
  void supervise(WorkerStates /*workers*/, const std::function<void()>& work) override { work(); }
  void adjust(Strategy& strategy) override {
    if (network_.cluster.adjust) network_.cluster.adjust(strategy, strategies_);
  }

 private:
  unsigned rank() const override { return rank_; }
  unsigned ranks() const override { return network_.cluster.ranks; }

  bool try_send(unsigned rank, std::string_view bytes) override {
    constexpr std::size_t most_under_way = 64;
    auto& channel = network_.inboxes[rank][rank_];
    if (channel.size() == most_under_way) return false;
    channel.push_back({network_.arrival(), Bytes(bytes)});
    return true;
  }
  bool sends_pending() override { return false; }
  std::optional<Chunk> receive() override {
    for (auto& [sender, channel] : network_.inboxes[rank_]) {
      if (channel.empty() || channel.front().arrival > network_.clock) continue;
      received_ = std::move(channel.front().bytes);
      channel.pop_front();
      return Chunk{sender, received_};
    }
    return std::nullopt;
  }

  void start_reduction(const GvtReport& report) override {
    Network::Reduction& reduction = network_.reductions[++reductions_];
    reduction.report.merge(report);
    ++reduction.ranks;
    reduction_arrival_ = network_.arrival();
  }
  std::optional<GvtReport> poll_reduction() override {
    Network::Reduction& reduction = network_.reductions[reductions_];
    if (reduction.ranks < ranks() || reduction_arrival_ > network_.clock) return std::nullopt;
    GvtReport report = reduction.report;
    if (++reduction.readers == ranks()) network_.reductions.erase(reductions_);
    if (network_.cluster.bug == PlantedBug::gvt_forgets_messages_in_transit) report.unaccounted = 0;
    if (network_.cluster.bug == PlantedBug::horizon_forgets_messages_in_transit) report.undelivered = last_key;
    return report;
  }

  std::vector<Bytes> all_gather(const Bytes& mine) override { return exchange(std::vector<Bytes>(ranks(), mine)); }
  std::vector<Bytes> exchange(std::vector<Bytes> for_each) override {
    network_.posted[rank_] = std::move(for_each);
    network_.meet();
    std::vector<Bytes> from_each;
    for (std::vector<Bytes>& theirs : network_.posted) from_each.push_back(std::move(theirs[rank_]));
    network_.meet();
    return from_each;
  }
  void abort(int /*status*/, std::string_view /*message*/) override {}

  Network& network_;
  unsigned rank_;
  unsigned threads_ = 1;
  Random jitter_{network_.cluster.seed + rank_};
  Random strategies_{network_.cluster.seed};
  double drift_ = 0;
  Bytes received_;
  std::uint64_t reductions_ = 0;
  std::uint64_t reduction_arrival_ = 0;
};

}  // namespace

void pass_time(double seconds) { seconds_passed += seconds; }

Outcome simulate(const ModelOps& model, const Options& options, const Cluster& cluster) {
  seconds_passed = 0;
  Network network(cluster);
  std::vector<Outcome> outcomes(cluster.ranks);
  std::vector<std::optional<Job>> jobs(cluster.ranks);
  std::mutex mutex;
  std::exception_ptr broken;
  const auto run_rank = [&](unsigned rank) {
    Outcome& outcome = outcomes[rank];
    Options own = options;
    own.threads = cluster.threads;
    if (own.output.empty()) own.on_output = [&](std::string_view text) { outcome.output += text; };
    try {
      Job& job = jobs[rank].emplace(model, own, std::make_unique<SimulatedRank>(network, rank));
      job.start();
      job.finish();
    } catch (const Error& error) {
      outcome.status = error.status();
      outcome.error = error.what();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!broken) broken = std::current_exception();
      network.break_up();
    }
    if (jobs[rank]) outcome.statistics = jobs[rank]->statistics();
  };
  {
    std::vector<std::jthread> others;
    for (unsigned rank = 1; rank < cluster.ranks; ++rank) others.emplace_back(run_rank, rank);
    run_rank(0);
  }
  if (broken) std::rethrow_exception(broken);
  for (const Outcome& outcome : outcomes) {
    if (outcome.error != outcomes[0].error || outcome.statistics.digest != outcomes[0].statistics.digest) {
      throw std::logic_error("the ranks disagree");
    }
  }
  return outcomes[0];
}

}  // namespace warpline::test
