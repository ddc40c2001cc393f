#include <doctest/doctest.h>
#include <tbb/global_control.h>
#include <unistd.h>

#include <numeric>
#include <set>

#include "engine/base/signals.hpp"
#include "engine/job/neighbours.hpp"
#include "sched/placement/balancer.hpp"
#include "sched/placement/layout.hpp"
#include "sched/placement/partition.hpp"
#include "sched/placement/pinning.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

CpuList cpus(unsigned first, unsigned count) {
  CpuList list(count);
  std::iota(list.begin(), list.end(), first);
  return list;
}

TEST_CASE("pinning on two sockets with hyperthreads") {
  const CoreMap cores = read_cores("pack:2 core:4 pu:2");
  const CpuList all = cpus(0, 16);

  SUBCASE("takes every core before any hyperthread, one socket at a time") {
    CHECK(plan_pinning(cores, {all}, 0, 0).cpus == CpuList{0, 2, 4, 6, 8, 10, 12, 14});
    CHECK(plan_pinning(cores, {all}, 0, 10).cpus == CpuList{0, 2, 4, 6, 8, 10, 12, 14, 1, 3});
  }
  SUBCASE("gives two unbound ranks a socket each") {
    CHECK(plan_pinning(cores, {all, all}, 0, 0).cpus == CpuList{0, 2, 4, 6});
    CHECK(plan_pinning(cores, {all, all}, 1, 0).cpus == CpuList{8, 10, 12, 14});
  }
  SUBCASE("keeps to the launcher's binding, and off the cores of a rank that has no choice") {
    CHECK(plan_pinning(cores, {cpus(8, 8), cpus(0, 8)}, 0, 2).cpus == CpuList{8, 10});
    CHECK(plan_pinning(cores, {all, cpus(0, 4)}, 0, 2).cpus == CpuList{4, 6});
  }
  SUBCASE("names the flag when threads outnumber the bound cores") {
    const PinPlan plan = plan_pinning(cores, {cpus(0, 2), cpus(2, 2)}, 0, 4);
    CHECK(plan.oversubscribed);
    CHECK(plan.cpus.empty());
    CHECK(plan.warning.find("--map-by slot:PE=4") != std::string::npos);
  }
}

std::size_t links_cut(const Topology& topology, unsigned workers) {
  ModelOps model;
  model.size = topology.size();
  model.topology = topology;
  const std::vector<std::uint32_t> owner = partition(model, Placement::automatic, workers);
  REQUIRE(std::set(owner.begin(), owner.end()).size() == workers);
  std::size_t cut = 0;
  for (LpId lp = 0; lp < model.size; ++lp) {
    for (const LpId next : topology.neighbours(lp)) cut += lp < next && owner[lp] != owner[next] ? 1 : 0;
  }
  return cut;
}

TEST_CASE("placement follows the topology") {
  CHECK(links_cut(Topology::cartesian({{16}, {16}}), 4) == 32);
  std::vector<Topology::Link> interleaved_cliques{{0, 1}};
  for (LpId from = 0; from < 40; ++from) {
    for (LpId to = from % 2; to < 40; to += 2) interleaved_cliques.push_back({from, to});
  }
  CHECK(links_cut(Topology::graph(40, interleaved_cliques), 2) == 1);
}

TEST_CASE("a large graph is cut into regions if it has any, and otherwise left in blocks") {
#ifdef __SANITIZE_THREAD__  // which cannot see the synchronisation within oneTBB's library
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
#endif
  constexpr LpId side = 200;
  std::vector<LpId> ids(side * side);
  std::iota(ids.begin(), ids.end(), 0);
  Random random(1);
  std::shuffle(ids.begin(), ids.end(), random);
  std::vector<Topology::Link> mesh;
  std::vector<Topology::Link> tangle;
  for (LpId at = 0; at + side < ids.size(); ++at) {
    mesh.insert(mesh.end(), {{ids[at], ids[at + 1]}, {ids[at], ids[at + side]}});
    for (int link = 0; link < 4; ++link) tangle.push_back({at, random.below(ids.size())});
  }
  CHECK(links_cut(Topology::graph(ids.size(), mesh), 4) < mesh.size() / 25);

  ModelOps model;
  model.size = ids.size();
  model.topology = Topology::graph(ids.size(), tangle);
  CHECK(partition(model, Placement::automatic, 4).empty());
  CHECK(partition(model, Placement::topology, 4).size() == ids.size());
}

TEST_CASE("a topology knows its neighbours") {
  const Topology cylinder = Topology::cartesian({{3, false}, {4, true}});
  CHECK(cylinder.neighbours(0) == std::vector<LpId>{1, 3, 4});
  CHECK(cylinder.coordinates(7) == std::vector<std::uint64_t>{1, 3});
  CHECK(cylinder.shift(7, 1, 6) == 5);
  CHECK(!cylinder.shift(7, 0, 2));
  const Topology graph = Topology::graph(3, {{0, 2, 5}, {0, 2, 3}, {1, 1}}, Topology::Direction::one_way);
  CHECK(graph.link(0, 2) == 3);
  CHECK(!graph.link(2, 0));
  CHECK(graph.degree(1) == 0);
  CHECK_THROWS_AS(Topology::graph(2, {{0, 2}}), InputError);
  CHECK_THROWS_AS(Topology::cartesian({{1 << 20}, {1 << 20}}), InputError);
}

TEST_CASE("the balancer moves a connected region, and leaves an even load alone") {
  const std::vector<std::uint32_t> owners{0, 0, 0, 0, 1, 1, 1, 1};
  const std::vector<WorkSample> first_half{{0, 0, 1}, {1, 1, 1}, {2, 2, 1}, {3, 3, 1}};
  CHECK(plan_balance(owners, first_half, 2, 2) == std::vector<std::uint32_t>{0, 0, 1, 1, 1, 1, 1, 1});
  CHECK(plan_balance(owners, first_half, 2, 1) == owners);
  const std::vector<WorkSample> nearly_even{{0, 0, 1}, {3, 3, 0.05}, {7, 7, 1}};
  CHECK(plan_balance(owners, nearly_even, 2, 2) == owners);
}

TEST_CASE("the balancer prefers groups that talk to the receiver") {
  const std::vector<WorkSample> samples{{0, 0, 1}, {1, 6, 0.5}, {1, 6, 0.5}, {2, 2, 1}, {4, 4, 2}, {6, 6, 1}};
  CHECK(plan_balance({0, 0, 0, 2, 2, 2, 1}, samples, 3, 3) == std::vector<std::uint32_t>{0, 1, 0, 2, 2, 2, 1});
}

TEST_CASE("ranks share the limits that they have in common, and are not pinned under a quota") {
  const CoreMap cores = read_cores("core:16 pu:1");
  CpuList all(16);
  std::iota(all.begin(), all.end(), 0);
  const Limit machine{0, 6000};
  const Neighbours::Rank in_job{0, all, {machine, {7, 1000}}, {{8, 4}}};
  const std::vector<Neighbours::Rank> ranks{in_job, in_job, {0, all, {machine}, {}}};
  CHECK(Neighbours(ranks, 0).memory_share() == 500);
  CHECK(Neighbours(ranks, 2).memory_share() == 2000);
  CHECK(Neighbours(ranks, 1).plan_threads(cores, 0).threads == 2);
  CHECK(Neighbours(ranks, 1).plan_threads(cores, 0).cpus.empty());
  CHECK(Neighbours(ranks, 2).plan_threads(cores, 0).cpus.size() == 5);
}

TEST_CASE("the machine is full when its ranks together fill it") {
  const std::uint64_t resident = resident_bytes();
  const Neighbours::Rank rank{getpid(), {}, {{0, 3 * resident}}, {}};
  CHECK(!Neighbours({rank}, 0).is_memory_full(2 * resident));
  CHECK(Neighbours({rank, rank}, 0).is_memory_full(2 * resident));
}

TEST_CASE("METIS leaves the handler of SIGTERM as it was") {
  const KeptAction kept(SIGTERM);
  struct sigaction action {};
  action.sa_handler = [](int) {};
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  ModelOps model;
  model.size = 100;
  std::vector<Topology::Link> links;
  for (LpId lp = 0; lp < model.size; ++lp) links.push_back({lp, (lp + 2) % model.size});
  model.topology = Topology::graph(model.size, links);
  CHECK(partition(model, Placement::topology, 2).size() == model.size);
  sigaction(SIGTERM, nullptr, &action);
  CHECK((action.sa_flags & (SA_RESTART | SA_RESETHAND)) == SA_RESTART);
}

TEST_CASE("the table of owners stays small at 100,000 workers") {
  const Layout layout(max_lps, 100'000, {});
  CHECK(layout.owners().size() <= 1 << 20);
  CHECK(layout.owner(max_lps - 1) == 99'999);
}

}  // namespace
}  // namespace warpline::detail
