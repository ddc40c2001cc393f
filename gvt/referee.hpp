// Turns each round's summary into a verdict, and steers the workers to a quiescent cut.
#pragma once

#include <optional>

#include "gvt/summary.hpp"

namespace warpline::detail {

/// Every rank runs one on the same summaries, so all reach the same verdicts without being told.
class Referee {
 public:
  /// The run goes up to `cut`, unless something ends it sooner.
  Referee(const Key& cut, const Usage& usage) { verdict_ = {first_key, cut, usage}; }

  const Verdict& verdict() const { return verdict_; }
  void judge(const Summary& summary);
  /// What was in use when the budget was exceeded with all speculation undone.
  const std::optional<Usage>& shortage() const { return shortage_; }

 private:
  void watch_memory(const Summary& summary);

  Verdict verdict_;
  bool pausing_ = false;
  bool reviewing_ = false;
  bool at_cut_ = false;
  unsigned rounds_over_budget_ = 0;
  std::optional<Usage> shortage_;
};

}  // namespace warpline::detail
