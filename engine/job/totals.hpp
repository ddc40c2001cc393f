// What all workers of a job have committed and counted, added up.
#pragma once

#include <optional>

#include "engine/runner.hpp"

namespace warpline::detail {

/// The result of merging does not depend on its order.
struct Totals {
  Statistics counts;
  std::uint64_t digest = 0;
  Time latest_commit = 0;
  Metrics metrics;

  Key next_event = last_key;  // of those pending
  std::optional<Ending> ending;
  bool overshot = false;

  /// At a quiescent cut. All ranks call it together, and get the same. `ending` is one that no runner knows of.
  static Totals of_job(std::span<const std::unique_ptr<Runner>> runners, const std::optional<Ending>& ending);

 private:
  static Bytes of_runner(Runner& runner);
  Bytes bytes() const;
  void merge(std::string_view bytes);
};

}  // namespace warpline::detail
