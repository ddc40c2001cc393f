// Which hardware thread each worker runs on.
#pragma once

#include <string>
#include <vector>

namespace warpline::detail {

/// Operating-system numbers of hardware threads.
using CpuList = std::vector<unsigned>;

/// The machine's cores, each with its hardware threads, socket by socket.
using CoreMap = std::vector<CpuList>;

/// From hwloc: this machine, or the one that a synthetic description such as "pack:2 core:4 pu:2" gives.
CoreMap read_cores(const std::string& synthetic = {});

/// What this process may use, after cgroups, taskset and the launcher's binding.
CpuList allowed_cpus();

/// The operating system's number of the NUMA node that is nearest.
unsigned numa_node_of(unsigned cpu);

struct PinPlan {
  unsigned threads = 1;
  CpuList cpus;                 // by worker; empty if the workers are better left unpinned
  bool oversubscribed = false;  // more workers than hardware threads, counting the ranks that share them
  std::string warning;
};

/// Plans for rank `local_rank` of the ranks on this machine, given what each may use. Cores come before
/// hyperthreads, and ranks whose sets overlap share them out. With `threads` 0 it is this rank's share of the cores.
PinPlan plan_pinning(const CoreMap& cores, const std::vector<CpuList>& allowed_by_rank, unsigned local_rank,
                     unsigned threads);

/// Binds the calling thread until destroyed. A binding that the system refuses is skipped.
class ThreadPin {
 public:
  explicit ThreadPin(unsigned cpu);
  ~ThreadPin();
  ThreadPin(const ThreadPin&) = delete;
  ThreadPin& operator=(const ThreadPin&) = delete;

 private:
  CpuList previous_;
};

}  // namespace warpline::detail
