// The flags that every warpline program takes, together with its model's own.
#pragma once

#include <optional>

#include "warpline/flags.hpp"

namespace warpline::detail {

class CommandLine {
 public:
  /// Sets the model's variables too. Throws InputError.
  CommandLine(Flags& flags, int argc, char** argv);

  Options options;
  /// The model's own, with their values.
  std::vector<std::pair<std::string, std::string>> model_flags;
  bool quiet = false;
  /// What to print in place of a run, for --help and --version.
  std::optional<std::string> answer;
};

}  // namespace warpline::detail
