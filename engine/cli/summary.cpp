#include "engine/cli/summary.hpp"

#include <fmt/format.h>

#include <cmath>

#include "engine/base/units.hpp"
#include "engine/base/values.hpp"

namespace warpline::detail {
namespace {

std::string why_it_stopped(const Statistics& run, bool was_signalled) {
  switch (run.stop_reason) {
    case StopReason::end_time: return fmt::format("reached the end time {:.15g}", run.final_time);
    case StopReason::model_stop: return fmt::format("stopped by the model at time {:.15g}", run.final_time);
    case StopReason::interrupted:
      if (!was_signalled) return fmt::format("reached the time limit at time {:.15g}", run.final_time);
      return fmt::format("interrupted by signal {} at time {:.15g}", run.signal, run.final_time);
    default: return "no events left";
  }
}

/// To six digits, so that a model can declare it as its lookahead.
std::string rounded_down(Time delay) {
  std::string text = fmt::format("{:.6g}", delay);
  if (parse_real(text) <= delay) return text;
  return fmt::format("{:.6g}", delay - std::pow(10, std::floor(std::log10(delay)) - 5) / 2);
}

}  // namespace

std::string summary_of(const Statistics& run, const std::string& advice, bool was_signalled) {
  constexpr std::size_t most_results = 12;
  std::string text = fmt::format("warpline: {}\n  {} events in {:.2f} s ({}) on {} rank(s) x {} thread(s)\n",
                                 why_it_stopped(run, was_signalled), run.committed_events, run.wall_seconds,
                                 describe_rate(run.committed_events, run.wall_seconds), run.ranks, run.threads);
  text += fmt::format("  {} rolled back, peak memory {}, ", run.rolled_back_events,
                      describe_bytes(static_cast<std::int64_t>(run.peak_memory_bytes)));
  if (run.least_delay < never) text += fmt::format("least delay between LPs {}, ", rounded_down(run.least_delay));
  text += fmt::format("digest {}\n", run.digest);
  if (!advice.empty()) text += fmt::format("  {}\n", advice);
  if (const Parallelism& found = run.parallelism; found.critical_path_events != 0) {
    text +=
        fmt::format("  critical path {} events: no engine can be more than {:.1f} times as fast\n  projected speed-up:",
                    found.critical_path_events, found.speedup_limit);
    for (const auto& [workers, speedup] : found.projected_speedup)
      text += fmt::format(" {:.1f} on {},", speedup, workers);
    text.back() = '\n';
  }
  const Results& results = run.results;
  const std::size_t listed = results.counters.size() + results.tallies.size() + results.levels.size();
  if (listed > most_results)
    return text + fmt::format("  {} results, too many to list here: --stats FILE has them\n", listed);
  for (const auto& [name, count] : results.counters) text += fmt::format("  {}: {}\n", name, count);
  for (const auto& [name, tally] : results.tallies)
    text += fmt::format("  {}: mean {:.6g} of {}\n", name, tally.mean, tally.count);
  for (const auto& [name, level] : results.levels)
    text += fmt::format("  {}: mean {:.6g} over time\n", name, level.mean);
  return text;
}

}  // namespace warpline::detail
