#include "models/bundled/registry.hpp"

#include <array>

#include "models/bundled/cell_spaces.hpp"
#include "models/bundled/devstone.hpp"
#include "models/bundled/ising.hpp"
#include "models/bundled/phold.hpp"
#include "models/bundled/predator_prey.hpp"
#include "models/bundled/queues.hpp"
#include "models/bundled/sir.hpp"

namespace warpline::models {

std::span<const BundledModel> bundled_models() {
  static constexpr std::array models{
      BundledModel{"phold", "The PHOLD benchmark: events hop between LPs at random", phold_main},
      BundledModel{"queues", "A closed ring of FIFO queues, or a network from a JSON file", queues_main},
      BundledModel{"ising", "The 2-D Ising model in continuous time", ising_main},
      BundledModel{"predator-prey", "Predators and prey on a grid of regions", predator_prey_main},
      BundledModel{"sir", "An epidemic on a contact graph", sir_main},
      BundledModel{"life", "Conway's Life, in Cell-DEVS", life_main},
      BundledModel{"fire", "A grass fire at Rothermel's rate of spread, in Cell-DEVS", fire_main},
      BundledModel{"watershed", "Rain gathering in valleys, in three-dimensional Cell-DEVS", watershed_main},
      BundledModel{"synth", "Cells that toggle with their eight neighbours, in Cell-DEVS", synth_main},
      BundledModel{"devstone", "The DEVStone benchmark of nested DEVS models", devstone_main},
  };
  return models;
}

std::span<const ModelFormat> model_formats() {
  static constexpr std::array formats{
      ModelFormat{".json", "A queueing network", network_main},
      ModelFormat{".ma", "A CD++ Cell-DEVS model", cdpp_main},
  };
  return formats;
}

}  // namespace warpline::models
