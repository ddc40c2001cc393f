// Why a run cannot go past some event.
#pragma once

#include <string>

#include "warpline/detail/key.hpp"
#include "warpline/statistics.hpp"

namespace warpline::detail {

/// Of several, the one with the least key is what a sequential run would have met.
struct Ending {
  StopReason reason = StopReason::model_error;
  Key key;
  std::string message;
  int signal = 0;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(reason, key.time, key.step, key.priority, key.sender, key.serial, key.send_time, message, signal);
  }
};

}  // namespace warpline::detail
