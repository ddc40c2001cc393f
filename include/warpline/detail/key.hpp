// The key that puts all events in one total order.
#pragma once

#include <bit>
#include <cstdint>

#include "warpline/types.hpp"

namespace warpline::detail {

/// LP ids fit 32 bits inside the engine, which keeps a small event on one cache line.
using Lp = std::uint32_t;

/// The low bits of a key's serial. They place an event's retraction just before it and its stop just after it.
enum class Role : std::uint32_t { retraction = 0, message = 1, stop = 2 };

inline constexpr std::uint32_t serial_stride = 4;
inline constexpr std::uint32_t first_serial = static_cast<std::uint32_t>(Role::message);

struct Key {
  Time time = 0;
  std::uint32_t step = 0;
  Priority priority = 0;
  Lp sender = 0;
  std::uint32_t serial = 0;  // counts the sender's sends at send_time
  Time send_time = 0;

  constexpr Role role() const { return static_cast<Role>(serial % serial_stride); }

  constexpr Key as(Role other) const {
    Key key = *this;
    key.serial = serial - serial % serial_stride + static_cast<std::uint32_t>(other);
    return key;
  }

  /// Sorts before every event of this time and step.
  static constexpr Key start_of(Time time, std::uint32_t step = 0) {
    return {time, step, std::numeric_limits<Priority>::min(), 0, 0, -never};
  }

  bool operator==(const Key&) const = default;

  friend constexpr bool operator<(const Key& a, const Key& b) {
    if (a.time != b.time) return a.time < b.time;
    if (a.step != b.step) return a.step < b.step;
    if (a.priority != b.priority) return a.priority < b.priority;
    if (a.sender != b.sender) return a.sender < b.sender;
    if (a.send_time != b.send_time) return a.send_time < b.send_time;
    return a.serial < b.serial;
  }
};

inline constexpr Key first_key = Key::start_of(-never);
inline constexpr Key last_key = Key::start_of(never);

inline std::uint64_t fold_product(std::uint64_t a, std::uint64_t b) {
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
}

/// Identifies the event with this key at this LP. Digests and random streams derive from it, so it must never change.
inline std::uint64_t fingerprint(const Key& key, Lp lp) {
  const auto pair = [](std::uint32_t low, std::uint32_t high) { return std::uint64_t{high} << 32 | low; };
  const std::uint64_t when =
      std::bit_cast<std::uint64_t>(key.time) ^ std::rotl(std::bit_cast<std::uint64_t>(key.send_time), 32);
  constexpr std::uint64_t odd = 0xd1342543de82ef95ULL;
  const std::uint64_t which =
      ((pair(key.step, static_cast<std::uint32_t>(key.priority)) + 1) * odd + lp) * odd + pair(key.sender, key.serial);
  return fold_product(when ^ odd, which);
}

}  // namespace warpline::detail
