// Tells one build of a program from another.
#pragma once

#include <cstdint>

namespace warpline::detail {

/// A checksum of the linker's build id of the program or library that holds this code, or else of its machine code.
std::uint64_t build_id_of(const void* code);

}  // namespace warpline::detail
