// What the operating system says this process may use.
#pragma once

#include <cstdint>

namespace warpline::detail {

/// The least of the machine's memory, the limits of this process's cgroups and its address-space limit.
std::uint64_t usable_memory_bytes();

std::uint64_t resident_bytes();

/// The cores' worth of time that a cgroup's quota allows, rounded up. Very large if there is none.
unsigned usable_cores();

}  // namespace warpline::detail
