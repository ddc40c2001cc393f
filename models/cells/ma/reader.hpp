// Reads a CD++ model: its .ma file and all that it names.
#pragma once

#include "models/cells/world.hpp"

namespace warpline::cells::detail {

struct ReadOptions {
  std::string path;
  std::string events_file;
  bool cdpp_compat = false;
  bool wants_palette = false;
  Settings settings;
};

/// Throws InputError with the file, line and cause.
Structure read_model(const ReadOptions& options);

}  // namespace warpline::cells::detail
