// Runs a segment on all workers, optimistically or under a conservative protocol.
#pragma once

#include <optional>

#include "engine/runner.hpp"
#include "engine/segment.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {

class ParallelKernel {
 public:
  /// All ranks call it together. Returns what was in use if the model did not fit its budget.
  std::optional<Usage> run(std::span<const std::unique_ptr<Runner>> runners, const Segment& segment);

 private:
  Sequence next_record_ = 1;
};

}  // namespace warpline::detail
