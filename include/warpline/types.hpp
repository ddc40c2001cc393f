// The plain values that models and the engine share.
#pragma once

#include <cstdint>
#include <limits>

namespace warpline {

using Time = double;
using LpId = std::uint64_t;

inline constexpr Time never = std::numeric_limits<Time>::infinity();
inline constexpr LpId max_lps = LpId{1} << 31;

/// Among events of one time and step, the lower priority runs first.
using Priority = std::int32_t;

/// Equal-width bins over [low, high). Samples outside are counted apart.
struct Bins {
  double low = 0;
  double high = 1;
  std::uint32_t count = 10;
  bool operator==(const Bins&) const = default;
};

enum class LogLevel : std::uint8_t { off, error, warning, info, debug };

}  // namespace warpline
