// The flags that every warpline program takes, together with its model's own.
#pragma once

#include <optional>

#include "engine/job/model_flags.hpp"
#include "warpline/experiment.hpp"

namespace warpline::detail {

class CommandLine {
 public:
  /// Sets the model's variables too. Throws InputError.
  CommandLine(ModelFlags& flags, int argc, char** argv);

  Options options;
  std::optional<Experiment> experiment;
  bool quiet = false;
  /// What to print in place of a run, for --help and --version.
  std::optional<std::string> answer;
};

}  // namespace warpline::detail
