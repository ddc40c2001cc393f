#include "models/bundled/registry.hpp"

#include <array>

#include "models/bundled/phold.hpp"

namespace warpline::models {

std::span<const BundledModel> bundled_models() {
  static constexpr std::array models{
      BundledModel{"phold", "The PHOLD benchmark: events hop between LPs at random", phold_main},
  };
  return models;
}

std::span<const ModelFormat> model_formats() { return {}; }

}  // namespace warpline::models
