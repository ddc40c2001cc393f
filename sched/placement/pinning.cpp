#include "sched/placement/pinning.hpp"

#include <fmt/format.h>
#include <hwloc.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>

#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

using Hardware = std::unique_ptr<hwloc_topology, decltype(&hwloc_topology_destroy)>;
using Bitmap = std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)>;

Hardware discover(const std::string& synthetic) {
  hwloc_topology_t raw = nullptr;
  if (hwloc_topology_init(&raw) != 0) throw std::bad_alloc();
  Hardware hardware(raw, hwloc_topology_destroy);
  hwloc_topology_set_cache_types_filter(raw, HWLOC_TYPE_FILTER_KEEP_NONE);
  // The x86 component would move this thread to each core in turn.
  hwloc_topology_set_components(raw, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
  if ((!synthetic.empty() && hwloc_topology_set_synthetic(raw, synthetic.c_str()) != 0) ||
      hwloc_topology_load(raw) != 0) {
    throw ResourceError("hwloc cannot read the machine's topology");
  }
  return hardware;
}

hwloc_topology_t this_machine() {
  static const Hardware hardware = discover({});
  return hardware.get();
}

CpuList to_list(hwloc_const_bitmap_t set) {
  CpuList cpus;
  for (int cpu = hwloc_bitmap_first(set); cpu != -1; cpu = hwloc_bitmap_next(set, cpu)) cpus.push_back(cpu);
  return cpus;
}

void bind_thread(const CpuList& cpus) {
  const Bitmap set(hwloc_bitmap_alloc(), hwloc_bitmap_free);
  for (const unsigned cpu : cpus) hwloc_bitmap_set(set.get(), cpu);
  hwloc_set_cpubind(this_machine(), set.get(), HWLOC_CPUBIND_THREAD);
}

bool has(const CpuList& cpus, unsigned cpu) { return std::find(cpus.begin(), cpus.end(), cpu) != cpus.end(); }

/// The cores with a hardware thread in `allowed`, reduced to those threads.
CoreMap within(const CoreMap& cores, const CpuList& allowed) {
  const std::set<unsigned> members(allowed.begin(), allowed.end());
  CoreMap result;
  for (CpuList core : cores) {
    std::erase_if(core, [&](unsigned cpu) { return !members.contains(cpu); });
    if (!core.empty()) result.push_back(std::move(core));
  }
  return result;
}

/// Each core counts for a rank in inverse proportion to the ranks that may use it.
unsigned fair_share(const CoreMap& mine, const std::vector<CpuList>& allowed_by_rank) {
  double share = 1e-9;
  for (const CpuList& core : mine) {
    const auto claims = [&](const CpuList& allowed) { return has(allowed, core.front()); };
    share += 1.0 / static_cast<double>(std::count_if(allowed_by_rank.begin(), allowed_by_rank.end(), claims));
  }
  return std::max(static_cast<unsigned>(share), 1U);
}

/// Hands out hardware threads: an idle one before a busy one, and then the one on the least busy core.
class Seating {
 public:
  explicit Seating(const CoreMap& cores) {
    for (const CpuList& core : cores) {
      for (const unsigned cpu : core) core_of_[cpu] = core.front();
    }
  }

  unsigned seat(const CoreMap& choices) {
    const auto load = [&](unsigned cpu) { return std::pair(on_cpu_[cpu], on_core_[core_of_[cpu]]); };
    unsigned best = choices.front().front();
    for (const CpuList& core : choices) {
      for (const unsigned cpu : core) best = load(cpu) < load(best) ? cpu : best;
    }
    ++on_cpu_[best];
    ++on_core_[core_of_[best]];
    return best;
  }
  bool is_shared(unsigned cpu) { return on_cpu_[cpu] > 1; }

 private:
  std::map<unsigned, unsigned> core_of_;
  std::map<unsigned, unsigned> on_cpu_;
  std::map<unsigned, unsigned> on_core_;
};

}  // namespace

CoreMap read_cores(const std::string& synthetic) {
  const Hardware described = synthetic.empty() ? Hardware(nullptr, hwloc_topology_destroy) : discover(synthetic);
  hwloc_topology_t hardware = described ? described.get() : this_machine();
  const int depth = hwloc_get_type_or_below_depth(hardware, HWLOC_OBJ_CORE);
  CoreMap cores;
  for (unsigned index = 0; index < hwloc_get_nbobjs_by_depth(hardware, depth); ++index) {
    cores.push_back(to_list(hwloc_get_obj_by_depth(hardware, depth, index)->cpuset));
  }
  return cores;
}

CpuList allowed_cpus() {
  const Bitmap set(hwloc_bitmap_alloc(), hwloc_bitmap_free);
  const bool known = hwloc_get_cpubind(this_machine(), set.get(), HWLOC_CPUBIND_THREAD) == 0;
  return to_list(known ? set.get() : hwloc_topology_get_allowed_cpuset(this_machine()));
}

unsigned numa_node_of(unsigned cpu) {
  const hwloc_obj* thread = hwloc_get_pu_obj_by_os_index(this_machine(), cpu);
  return thread != nullptr ? std::max(hwloc_bitmap_first(thread->nodeset), 0) : 0;
}

PinPlan plan_pinning(const CoreMap& cores, const std::vector<CpuList>& allowed_by_rank, unsigned local_rank,
                     unsigned threads) {
  const CoreMap mine = within(cores, allowed_by_rank[local_rank]);
  PinPlan plan;
  plan.threads = threads != 0 ? threads : fair_share(mine, allowed_by_rank);
  if (mine.empty()) return plan;

  // Every rank works out the same seating, in which the most tightly bound choose first.
  std::multimap<std::size_t, unsigned> ranks;
  for (unsigned rank = 0; rank < allowed_by_rank.size(); ++rank) ranks.emplace(allowed_by_rank[rank].size(), rank);
  Seating seating(cores);
  for (const auto& [freedom, rank] : ranks) {
    const CoreMap choices = within(cores, allowed_by_rank[rank]);
    for (unsigned thread = 0; thread < plan.threads && !choices.empty(); ++thread) {
      const unsigned cpu = seating.seat(choices);
      if (rank == local_rank) plan.cpus.push_back(cpu);
    }
  }
  plan.oversubscribed =
      std::any_of(plan.cpus.begin(), plan.cpus.end(), [&](unsigned cpu) { return seating.is_shared(cpu); });
  if (plan.oversubscribed) plan.cpus.clear();
  if (plan.threads > mine.size() && mine.size() < cores.size()) {
    plan.warning = fmt::format(
        "{0} threads share the {1} core(s) that this process is bound to; give mpirun "
        "--bind-to none or --map-by slot:PE={0}, or srun --cpus-per-task={0}",
        plan.threads, mine.size());
  }
  return plan;
}

ThreadPin::ThreadPin(unsigned cpu) : previous_(allowed_cpus()) { bind_thread({cpu}); }

ThreadPin::~ThreadPin() { bind_thread(previous_); }

}  // namespace warpline::detail
