// A whole program around one run: flags, signals, the summary and the exit status.
#include <unistd.h>

#include <cstdio>

#include "engine/base/clock.hpp"
#include "engine/base/launcher.hpp"
#include "engine/cli/command_line.hpp"
#include "engine/cli/interruptions.hpp"
#include "engine/cli/summary.hpp"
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

/// Call in a catch block.
Error current_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return ResourceError("out of memory while setting up the model");
  } catch (const std::exception& error) {
    return ModelError(error.what());
  }
}

}  // namespace

int run_main(int argc, char** argv, const std::function<void(Flags&)>& declare,
             const std::function<ModelOps(Options&)>& describe) {
  const double started = monotonic_seconds();
  Options options;
  if (says_mpi_off({argv, static_cast<std::size_t>(argc)})) options.mpi = Mpi::off;
  const std::optional<Launcher> launcher = find_launcher();
  const auto speaks = [&] { return !launcher || launcher->rank == 0 || options.mpi == Mpi::off; };
  try {
    ModelOps model;
    bool quiet = false;
    try {
      Flags flags;
      declare(flags);
      CommandLine line(flags, argc, argv);
      if (line.answer) {
        if (speaks()) std::fputs(line.answer->c_str(), stdout);
        return 0;
      }
      options = line.options;
      quiet = line.quiet;
      model = describe(options);
      model.flags = line.model_flags;
    } catch (const std::exception&) {
      // A file may be missing on one machine only, and the other ranks would wait for this one.
      fail_to_start(options, current_error());
    }

    const Interruptions interruptions;
    options.interrupt = &Interruptions::received();
    options.time_limit = std::max(options.time_limit - (monotonic_seconds() - started), 0.0);
    Engine engine(std::move(model), options);
    engine.finish();
    const Statistics& run = engine.statistics();
    if (engine.rank() == 0 && !quiet)
      std::fputs(summary_of(run, engine.advice(), Interruptions::received() != 0).c_str(), stderr);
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
