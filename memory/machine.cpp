#include "memory/machine.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace warpline::detail {
namespace {

std::uint64_t page_bytes() { return static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE)); }

/// The least number in a file of this name, in the cgroup's folder or one above it.
std::uint64_t least_limit(const std::string& mount, std::filesystem::path group, const char* name,
                          std::uint64_t least) {
  for (;; group = group.parent_path()) {
    std::uint64_t limit = 0;
    if (std::ifstream(mount + (group / name).string()) >> limit) least = std::min(least, limit);
    if (!group.has_relative_path()) return least;
  }
}

}  // namespace

std::uint64_t usable_memory_bytes() {
  std::uint64_t least = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * page_bytes();
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0) least = std::min<std::uint64_t>(least, address_space.rlim_cur);
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, group;
       std::getline(groups, id, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    if (controllers.empty()) least = least_limit("/sys/fs/cgroup", group, "memory.max", least);
    if (controllers == "memory") least = least_limit("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes", least);
  }
  return least;
}

// Called every few milliseconds, so it avoids the streams.
std::uint64_t resident_bytes() {
  std::array<char, 128> text{};
  const int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  const bool got = read(file, text.data(), text.size() - 1) > 0;
  close(file);
  char* second = nullptr;
  std::strtoull(text.data(), &second, 10);
  return got ? std::strtoull(second, nullptr, 10) * page_bytes() : 0;
}

}  // namespace warpline::detail
