#include "memory/machine.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "engine/base/tuning.hpp"
#include "warpline/detail/bytes.hpp"

namespace warpline::detail {
namespace {

std::uint64_t page_bytes() { return static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE)); }

/// Calls `read(folder)` for each of this process's cgroups that has the controller, and for those above them.
template <class Read>
void for_each_cgroup(const std::string& controller, Read read) {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, group;
       std::getline(groups, id, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    if (!controllers.empty() && controllers != controller && !controllers.starts_with(controller + ",")) continue;
    for (std::filesystem::path path = group;; path = path.parent_path()) {
      read("/sys/fs/cgroup/" + controllers + path.string() + "/");
      if (!path.has_relative_path()) break;
    }
  }
}

/// A cgroup's folder has one inode, under whatever name a container sees it.
std::uint64_t scope_of(const std::string& folder) {
  struct stat status {};
  stat(folder.c_str(), &status);
  return status.st_ino;
}

}  // namespace

std::vector<Limit> memory_limits() {
  const std::uint64_t machine = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * page_bytes();
  std::vector<Limit> limits{{0, machine}};
  if (rlimit address_space{}; getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur < machine)
    limits.push_back({~static_cast<std::uint64_t>(getpid()), address_space.rlim_cur});
  for_each_cgroup("memory", [&](const std::string& folder) {
    for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
      if (std::uint64_t limit = 0; std::ifstream(folder + name) >> limit && limit < machine)
        limits.push_back({scope_of(folder), limit});
    }
  });
  return limits;
}

std::vector<Limit> core_limits() {
  std::vector<Limit> limits;
  for_each_cgroup("cpu", [&](const std::string& folder) {
    std::int64_t quota = 0;
    std::int64_t period = 0;
    if (!(std::ifstream(folder + "cpu.max") >> quota >> period)) {
      std::ifstream(folder + "cpu.cfs_quota_us") >> quota;
      std::ifstream(folder + "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0)
      limits.push_back({scope_of(folder), static_cast<std::uint64_t>((quota + period - 1) / period)});
  });
  return limits;
}

std::size_t stack_bytes_for(unsigned threads) {
  rlimit stack{};
  rlimit address_space{};
  getrlimit(RLIMIT_STACK, &stack);
  getrlimit(RLIMIT_AS, &address_space);
  constexpr std::size_t usual = 8 << 20;
  std::size_t bytes = stack.rlim_cur;
  if (bytes == RLIM_INFINITY)
    bytes = std::clamp<std::size_t>(address_space.rlim_cur / 8 / threads, usual, tuning::largest_stack_bytes);
  if (pthread_attr_t own; syscall(SYS_gettid) != getpid() && pthread_getattr_np(pthread_self(), &own) == 0) {
    std::size_t callers = 0;
    pthread_attr_getstacksize(&own, &callers);
    pthread_attr_destroy(&own);
    bytes = std::max(bytes, callers);
  }
  return bytes / page_bytes() * page_bytes();
}

MappedMemory::MappedMemory(Access access) {
  std::ifstream maps("/proc/self/maps");
  std::uintptr_t first = 0;
  std::uintptr_t end = 0;
  char dash = 0;
  for (std::string rest; std::getline(maps >> std::hex >> first >> dash >> end, rest);) {
    if (rest.starts_with(access == Access::write ? " rw" : " r")) bounds_.insert(bounds_.end(), {first, end});
  }
}

// If the map cannot be read, any address may be one.
bool MappedMemory::is_pointed_into(std::string_view bytes) const {
  while (bytes.size() >= sizeof(std::uintptr_t)) {
    const auto after = std::upper_bound(bounds_.begin(), bounds_.end(), take<std::uintptr_t>(bytes));
    if (bounds_.empty() || (after - bounds_.begin()) % 2 == 1) return true;
  }
  return false;
}

// The folder has a link for each thread's, besides its own two.
unsigned thread_count() {
  struct stat tasks {};
  return stat("/proc/self/task", &tasks) == 0 && tasks.st_nlink > 2 ? static_cast<unsigned>(tasks.st_nlink - 2) : 0;
}

// Called every few milliseconds, so it avoids the streams.
std::uint64_t resident_bytes(pid_t process) {
  std::array<char, 128> text{};
  const int file = open(process == 0 ? "/proc/self/statm" : ("/proc/" + std::to_string(process) + "/statm").c_str(),
                        O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  const bool got = read(file, text.data(), text.size() - 1) > 0;
  close(file);
  char* second = nullptr;
  std::strtoull(text.data(), &second, 10);
  return got ? std::strtoull(second, nullptr, 10) * page_bytes() : 0;
}

}  // namespace warpline::detail
