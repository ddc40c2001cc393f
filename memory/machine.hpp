// What the operating system says this process may use.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string_view>
#include <vector>

namespace warpline::detail {

/// A limit of the machine, of a cgroup or of this process. Processes whose limits have one scope share the amount.
struct Limit {
  std::uint64_t scope;
  std::uint64_t amount;
};

/// In bytes: the machine's memory, the limits of this process's cgroups and its address-space limit.
std::vector<Limit> memory_limits();
/// The cores' worth of time that this process's cgroups allow, rounded up.
std::vector<Limit> core_limits();

/// For each of this many threads: as much as the caller may use, within reason. The C library's default is 2 MiB where
/// the stack has no limit.
std::size_t stack_bytes_for(unsigned threads);

/// 0 if it cannot be read.
std::uint64_t resident_bytes(pid_t process = 0);

/// The addresses that this process could write to when it was made.
class MappedMemory {
 public:
  enum class Access : std::uint8_t { read, write };

  explicit MappedMemory(Access access);
  /// Whether any word of the bytes is an address in it.
  bool is_pointed_into(std::string_view bytes) const;

 private:
  std::vector<std::uintptr_t> bounds_;  // each range's first address and its end, ascending
};

/// Of this process, or 0 if that is not known.
unsigned thread_count();

}  // namespace warpline::detail
