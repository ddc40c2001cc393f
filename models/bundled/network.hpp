// The description of a queueing network, and its reader.
#pragma once

#include <string>
#include <vector>

#include "warpline/types.hpp"

namespace warpline::models {

struct Station {
  enum class Kind : std::uint8_t { queue, fork, join };
  static constexpr LpId exit = ~LpId{0};

  std::string name;
  Kind kind = Kind::queue;
  Time service = 1;  // the mean
  bool constant = false;
  std::uint32_t servers = 1;
  std::uint32_t customers = 0;  // at the start
  double arrivals = 0;          // from outside, per unit of time
  std::vector<LpId> targets;    // a fork's branches, or where a customer may go next
  std::vector<double> shares;
};

struct Network {
  std::vector<Station> stations;
  Time transit = 0;  // between stations
};

/// Throws InputError with the file, line and cause.
Network read_network(const std::string& path);

}  // namespace warpline::models
