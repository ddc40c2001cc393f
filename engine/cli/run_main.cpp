// A whole program around a run or an experiment: flags, signals, the summary and the exit status.
#include <unistd.h>

#include <cstdio>

#include "engine/base/clock.hpp"
#include "engine/base/failure.hpp"
#include "engine/base/launcher.hpp"
#include "engine/base/shell.hpp"
#include "engine/cli/command_line.hpp"
#include "engine/cli/interruptions.hpp"
#include "engine/cli/summary.hpp"
#include "engine/experiment/conduct.hpp"
#include "engine/experiment/presentation.hpp"
#include "engine/job/agreement.hpp"
#include "warpline/detail/engine.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

/// Holds even if the rest of the command line is wrong.
bool says_mpi_off(std::span<char*> words) {
  for (std::size_t index = 1; index < words.size(); ++index) {
    const std::string_view word = words[index];
    if (word == "--mpi=off" || (word == "off" && std::string_view(words[index - 1]) == "--mpi")) return true;
  }
  return false;
}

/// The warpline command passes its own first words as one.
std::string as_typed(std::string_view program) {
  constexpr std::string_view command = "warpline run ";
  return program.starts_with(command) ? std::string(command) + shell_word(program.substr(command.size()))
                                      : shell_word(program);
}

}  // namespace

int run_main(int argc, char** argv, const ModelSource& source) {
  const double started = monotonic_seconds();
  Options options;
  if (says_mpi_off({argv, static_cast<std::size_t>(argc)})) options.mpi = Mpi::off;
  const std::optional<Launcher> launcher = find_launcher();
  const auto speaks = [&] { return !launcher || launcher->rank == 0 || options.mpi == Mpi::off; };
  try {
    const std::string program = argc > 0 ? as_typed(argv[0]) : "";
    ModelOps model;
    std::optional<ModelFlags> flags;
    std::optional<CommandLine> line;
    try {
      line.emplace(flags.emplace(source, source.model), argc, argv);
      if (line->answer) {
        if (speaks()) std::fputs(line->answer->c_str(), stdout);
        return 0;
      }
      options = line->options;
      if (!line->experiment) model = flags->describe(options, program);
    } catch (const std::exception&) {
      // A file may be missing on one machine only, and the other ranks would wait for this one.
      fail_to_start(options, current_error());
    }

    const Interruptions interruptions;
    options.interrupt = &Interruptions::received();
    options.time_limit = std::max(options.time_limit - (monotonic_seconds() - started), 0.0);
    Statistics run;
    std::string summary;
    if (line->experiment) {
      const ExperimentResult result = conduct(source, *flags, *line->experiment, options, program);
      run = result.statistics;
      if (speaks()) summary = experiment_summary(result);
    } else {
      Engine engine(std::move(model), options);
      engine.finish();
      run.stop_reason = engine.statistics().stop_reason;
      run.signal = engine.statistics().signal;
      if (engine.rank() == 0)
        summary = summary_of(engine.statistics(), engine.advice(), Interruptions::received() != 0);
    }
    if (!line->quiet) std::fputs(summary.c_str(), stderr);
    return run.stop_reason == StopReason::interrupted ? 128 + run.signal : 0;
  } catch (const Error& error) {
    if (speaks() || dynamic_cast<const LaunchError*>(&error) != nullptr)
      std::fprintf(stderr, "warpline: %s\n", error.what());
    // The launcher kills all ranks once one has failed, which must not be before the first has said why.
    if (!speaks()) usleep(200'000);
    return error.status();
  } catch (const std::exception&) {
    const Error error = current_error();
    std::fprintf(stderr, "warpline: %s\n", error.what());
    return error.status();
  }
}

}  // namespace warpline::detail
