// Quantities as people read them.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>

namespace warpline::detail {

/// Such as "12.5 MiB".
inline std::string describe_bytes(std::int64_t bytes) {
  const auto size = static_cast<double>(bytes);
  if (size < 0x1p20) return fmt::format("{:.1f} KiB", size / 0x1p10);
  return size < 0x1p30 ? fmt::format("{:.1f} MiB", size / 0x1p20) : fmt::format("{:.2f} GiB", size / 0x1p30);
}

/// Such as "8.2 M events/s".
inline std::string describe_rate(std::uint64_t events, double seconds) {
  const double rate = seconds > 0 ? static_cast<double>(events) / seconds : 0;
  if (rate < 1e4) return fmt::format("{:.0f} events/s", rate);
  return rate < 1e6 ? fmt::format("{:.0f} k events/s", rate / 1e3) : fmt::format("{:.1f} M events/s", rate / 1e6);
}

}  // namespace warpline::detail
