// What the operating system says about memory.
#pragma once

#include <cstdint>

namespace warpline::detail {

/// The least of the machine's memory, the limits of this process's cgroups and its address-space limit.
std::uint64_t usable_memory_bytes();

std::uint64_t resident_bytes();

}  // namespace warpline::detail
