// The engine's own warnings.
#pragma once

#include <fmt/format.h>

#include "warpline/options.hpp"

namespace warpline::detail {

/// All ranks may call it; the first prints.
inline void print_warning(const Options& options, unsigned rank, std::string_view text) {
  if (rank == 0 && options.log_level >= LogLevel::warning) fmt::print(stderr, "warpline: warning: {}\n", text);
}

}  // namespace warpline::detail
