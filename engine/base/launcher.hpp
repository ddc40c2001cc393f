// What a launcher of parallel jobs tells a process through its environment.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "warpline/errors.hpp"

namespace warpline::detail {

struct Launcher {
  /// How its tasks find each other.
  enum class Wiring : std::uint8_t { open_mpi, pmix, pmi, none };

  std::string name;
  Wiring wiring;
  unsigned rank;
  unsigned least_size;  // of the job
  bool knows_size;

  bool is_alone() const { return knows_size && least_size == 1; }
  /// Such as "srun started this as task 1 of 4".
  std::string describe() const;
};

/// The tasks did not become one job, so none can speak for the others.
struct LaunchError : InputError {
  using InputError::InputError;
};

/// The innermost one that started this process, if any did.
std::optional<Launcher> find_launcher();

}  // namespace warpline::detail
