// DEVStone, the synthetic benchmark of nested DEVS models.
#pragma once

#include "warpline/devs.hpp"

namespace warpline::models {

/// Each level has the next level and width - 1 atomic models, and the last has one. In HI each atomic model also
/// feeds the next, and in HO the level's output too.
struct DevStone : devs::Model {
  std::string shape = "hi";
  unsigned width = 100;
  unsigned depth = 100;
  unsigned inputs = 1;
  unsigned work = 0;
  std::uint64_t partition = 0;

  void flags(Flags& flags);
  void prepare(Options& options);
  static std::string name() { return "devstone"; }
};

int devstone_main(int argc, char** argv);

}  // namespace warpline::models
