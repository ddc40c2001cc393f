// What a worker costs as there are more of them, measured in the harness: many_workers RANKS THREADS
#include <fmt/format.h>
#include <sys/resource.h>

#include <chrono>

#include "memory/machine.hpp"
#include "models/bundled/phold.hpp"
#include "tests/support/simulated_job.hpp"

namespace {

/// One LP that ticks, so that with no window each event takes a GVT round and little else.
struct Metronome {
  struct State {};
  struct Message {};
  static warpline::LpId size() { return 1 << 10; }
  static void init(State& /*state*/, warpline::Context<Message>& ctx) {
    if (ctx.self() == 0) ctx.send(0, 1, {});
  }
  static void handle(State& /*state*/, const Message& tick, warpline::Context<Message>& ctx) { ctx.send(0, 1, tick); }
};

}  // namespace

int main(int argc, char** argv) {
  using namespace warpline;
  if (argc != 3) return 2;
  const test::Cluster cluster{static_cast<unsigned>(std::stoul(argv[1])), static_cast<unsigned>(std::stoul(argv[2])), 1,
                              5};
  const std::uint64_t before = detail::resident_bytes();
  Options options = test::until(30);
  options.balance = false;
  const Statistics phold =
      test::simulate(models::Phold{.lps = LpId{64} * cluster.ranks * cluster.threads}, options, cluster).statistics;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);

  options.end = 2000;
  options.window = 0;
  const auto start = std::chrono::steady_clock::now();
  const std::uint64_t rounds = test::simulate(Metronome{}, options, cluster).statistics.gvt_rounds;
  const std::chrono::duration<double, std::micro> elapsed = std::chrono::steady_clock::now() - start;
  fmt::print("{{\"resident_bytes\": {}, \"gvt_rounds\": {}, \"round_microseconds\": {}}}\n",
             static_cast<std::uint64_t>(usage.ru_maxrss) * 1024 - before, phold.gvt_rounds,
             elapsed.count() / static_cast<double>(rounds));
}
