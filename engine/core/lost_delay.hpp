// A delay that is too small for the time that it is added to.
#pragma once

#include <fmt/format.h>

#include <utility>

#include "warpline/types.hpp"

namespace warpline::detail {

/// A run reports its earliest.
struct LostDelay {
  Time time = never;
  Time delay = 0;
  bool operator<(const LostDelay& other) const { return std::pair(time, delay) < std::pair(other.time, other.delay); }
};

inline std::string describe(const LostDelay& lost) {
  const Time kept = lost.time + lost.delay - lost.time;
  return fmt::format("the delay {} is too small to move the time {}{}", lost.delay, lost.time,
                     kept == 0 ? "" : fmt::format(" exactly, and became {:.3g}", kept));
}

}  // namespace warpline::detail
