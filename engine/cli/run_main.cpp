// A whole program around one run: flags, signals, the summary and the exit status.
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>

#include "engine/base/clock.hpp"
#include "engine/base/launcher.hpp"
#include "engine/base/units.hpp"
#include "engine/cli/command_line.hpp"
#include "engine/cli/values.hpp"
#include "warpline/detail/engine.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

std::atomic<int> received_signal{0};

/// Turns the signals that ask a job to end into an orderly stop, and those of a failed write into errors, until
/// destroyed.
class Interruptions {
 public:
  Interruptions() {
    received_signal = 0;
    for (std::size_t index = 0; index < signals.size(); ++index) {
      struct sigaction action {};
      action.sa_flags = SA_RESTART;
      action.sa_handler = signals[index] == SIGPIPE || signals[index] == SIGXFSZ ? SIG_IGN : note;
      sigaction(signals[index], &action, &previous_[index]);
    }
  }
  ~Interruptions() {
    for (std::size_t index = 0; index < signals.size(); ++index) sigaction(signals[index], &previous_[index], nullptr);
  }
  Interruptions(const Interruptions&) = delete;
  Interruptions& operator=(const Interruptions&) = delete;

 private:
  static constexpr std::array signals{SIGINT, SIGTERM, SIGUSR1, SIGPIPE, SIGXFSZ};

  // Asking again a second later kills, for a handler that never returns. Sooner is the same request by two routes.
  static void note(int signal) {
    static std::atomic<double> first{0};
    const double now = monotonic_seconds();
    if (received_signal == 0) {
      first = now;
      received_signal = signal;
    } else if (signal == SIGINT && now - first > 1) {
      std::signal(signal, SIG_DFL);
      std::raise(signal);
    }
  }

  std::array<struct sigaction, signals.size()> previous_{};
};

std::string why_it_stopped(const Statistics& run) {
  switch (run.stop_reason) {
    case StopReason::end_time: return fmt::format("reached the end time {:.15g}", run.final_time);
    case StopReason::model_stop: return fmt::format("stopped by the model at time {:.15g}", run.final_time);
    case StopReason::interrupted:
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

std::string summary_of(const Statistics& run, const std::string& advice) {
  constexpr std::size_t most_results = 12;
  std::string text = fmt::format("warpline: {}\n  {} events in {:.2f} s ({}) on {} rank(s) x {} thread(s)\n",
                                 why_it_stopped(run), run.committed_events, run.wall_seconds,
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

}  // namespace

int run_main(int argc, char** argv, const std::function<void(Flags&)>& declare,
             const std::function<ModelOps(Options&)>& describe) {
  const bool is_first_rank = launcher_rank().value_or(0) == 0;
  bool shared_by_all_ranks = true;
  const auto complain = [&](const std::exception& error) {
    if (is_first_rank || !shared_by_all_ranks) std::fprintf(stderr, "warpline: %s\n", error.what());
  };
  try {
    Flags flags;
    declare(flags);
    CommandLine line(flags, argc, argv);
    if (line.answer) {
      if (is_first_rank) std::fputs(line.answer->c_str(), stdout);
      return 0;
    }
    shared_by_all_ranks = false;  // a file may be missing on one machine only
    ModelOps model = describe(line.options);
    shared_by_all_ranks = true;

    const Interruptions interruptions;
    line.options.interrupt = &received_signal;
    Engine engine(std::move(model), line.options);
    engine.finish();
    const Statistics& run = engine.statistics();
    if (engine.rank() == 0 && !line.quiet) std::fputs(summary_of(run, engine.advice()).c_str(), stderr);
    return run.stop_reason == StopReason::interrupted ? 128 + run.signal : 0;
  } catch (const Error& error) {
    complain(error);
    // The launcher kills all ranks once one has failed, which must not be before the first has said why.
    if (!is_first_rank && shared_by_all_ranks) usleep(200'000);
    return error.status();
  } catch (const std::bad_alloc&) {
    std::fputs("warpline: out of memory while setting up the model\n", stderr);
    return 3;
  } catch (const std::exception& error) {
    shared_by_all_ranks = false;
    complain(error);
    return 1;
  }
}

}  // namespace warpline::detail
