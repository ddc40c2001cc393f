// `warpline scale`: times a model over threads, ranks and sync modes.
#pragma once

#include <string>
#include <vector>

namespace warpline {

/// Takes the words after "scale", and returns the exit status.
int scale_main(const std::vector<std::string>& words);

}  // namespace warpline
