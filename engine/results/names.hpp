// The words for enumerations, in flags and in statistics, by value.
#pragma once

#include <array>

namespace warpline::detail {

inline constexpr std::array sync_names{"optimistic", "sequential", "lbts", "glm", "cmb"};
inline constexpr std::array stop_reason_names{"end_time",    "no_events", "model_stop",    "interrupted",
                                              "model_error", "crash",     "out_of_memory", "output_error"};
inline constexpr std::array log_level_names{"off", "error", "warning", "info", "debug"};

template <class Names, class Enum>
const char* name_in(const Names& names, Enum value) {
  return names.at(static_cast<std::size_t>(value));
}

}  // namespace warpline::detail
