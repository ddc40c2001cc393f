// The machine's clock.
#pragma once

#include <ctime>

namespace warpline::detail {

/// Safe in a signal handler, which the standard clocks are not promised to be.
inline double monotonic_seconds() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

}  // namespace warpline::detail
