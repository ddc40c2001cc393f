// Events that the caller sends between steps.
#pragma once

#include "engine/lps/population.hpp"

namespace warpline::detail {

/// Each counts as sent by its receiver at the time that the run has reached, after all of that LP's own sends.
class OutsideEvents {
 public:
  /// All ranks call it together. Returns the event's key.
  Key send(Process& process, Population& population, Time now, Lp to, Time time, Priority priority,
           const std::function<void(void* message)>& construct);

 private:
  Time sent_at_ = -never;
  std::uint32_t serial_ = 0;
};

}  // namespace warpline::detail
