// Checks a bundled model's flags.
#pragma once

#include <string>

#include "warpline/errors.hpp"

namespace warpline::models {

inline void require(bool holds, const std::string& rule) {
  if (!holds) throw InputError(rule);
}

}  // namespace warpline::models
