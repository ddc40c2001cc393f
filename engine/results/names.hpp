// The words for enumerations, in flags and in statistics, by value.
#pragma once

#include <array>

namespace warpline::detail {

inline constexpr std::array sync_names{"optimistic", "sequential", "lbts", "glm", "cmb"};
inline constexpr std::array stop_reason_names{"end_time",    "no_events", "model_stop",    "interrupted",
                                              "model_error", "crash",     "out_of_memory", "output_error"};
inline constexpr std::array log_level_names{"off", "error", "warning", "info", "debug"};
inline constexpr std::array measure_names{"counter", "tally", "histogram", "level"};
inline constexpr std::array toggle_names{"off", "on"};
inline constexpr std::array placement_names{"auto", "block", "round-robin", "topology", "model"};
inline constexpr std::array speculate_names{"auto", "always"};
inline constexpr std::array state_saving_names{"auto", "copy", "periodic", "incremental", "reverse"};
inline constexpr std::array cancellation_names{"aggressive", "lazy"};
inline constexpr std::array gvt_names{"two-colour", "channel-counting"};
inline constexpr std::array mpi_names{"auto", "on", "off"};

template <class Names, class Enum>
const char* name_in(const Names& names, Enum value) {
  return names.at(static_cast<std::size_t>(value));
}

}  // namespace warpline::detail
