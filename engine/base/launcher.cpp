#include "engine/base/launcher.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <cstring>

namespace warpline::detail {
namespace {

using Wiring = Launcher::Wiring;

std::optional<unsigned> number_in(const char* variable) {
  const char* text = variable != nullptr ? std::getenv(variable) : nullptr;
  unsigned number = 0;
  if (text == nullptr || std::from_chars(text, text + std::strlen(text), number).ec != std::errc()) return std::nullopt;
  return number;
}

// A batch script has Slurm's variables too, but is no step. Nor is a shell, whose programs are started by hand.
std::optional<unsigned> tasks_in_slurm_step() {
  constexpr unsigned first_special_step = 0xfffffff0;
  const std::optional<unsigned> step = number_in("SLURM_STEP_ID");
  if (std::getenv("SLURM_PTY_PORT") != nullptr || step >= first_special_step) return std::nullopt;
  if (const auto tasks = number_in("SLURM_STEP_NUM_TASKS")) return tasks;
  return step || number_in("SLURM_PROCID") > 0 ? number_in("SLURM_NTASKS") : std::nullopt;
}

struct Signs {
  const char* name;
  Wiring wiring;
  const char* rank;
  const char* size;
  const char* size_on_machine;
};

constexpr std::array known_launchers{
    Signs{"Open MPI's mpirun", Wiring::open_mpi, "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", nullptr},
    Signs{"MVAPICH's mpirun_rsh", Wiring::pmi, "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", nullptr},
    Signs{"a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", Wiring::pmi, "PMI_RANK", "PMI_SIZE",
          "PALS_LOCAL_SIZE"},
    Signs{"Hydra's mpiexec -pmi-port", Wiring::pmi, "PMI_ID", nullptr, "MPI_LOCALNRANKS"},
    Signs{"a PMIx launcher", Wiring::pmix, "PMIX_RANK", "SLURM_STEP_NUM_TASKS", "PALS_LOCAL_SIZE"},
    Signs{"Cray's PALS", Wiring::pmi, "PALS_RANKID", nullptr, "PALS_LOCAL_SIZE"},
    Signs{"Cray's aprun", Wiring::pmi, "ALPS_APP_PE", nullptr, nullptr},
};

}  // namespace

std::string Launcher::describe() const {
  return fmt::format("{} started this as task {}{}", name, rank, knows_size ? fmt::format(" of {}", least_size) : "");
}

std::optional<Launcher> find_launcher() {
  for (const Signs& signs : known_launchers) {
    const std::optional<unsigned> rank = number_in(signs.rank);
    if (!rank) continue;
    const std::optional<unsigned> size = number_in(signs.size);
    const unsigned least = std::max(*rank + 1, size.value_or(number_in(signs.size_on_machine).value_or(1)));
    return Launcher{signs.name, signs.wiring, *rank, least, size.has_value()};
  }
  const std::optional<unsigned> tasks = tasks_in_slurm_step();
  if (!tasks) return std::nullopt;
  return Launcher{"srun", Wiring::none, number_in("SLURM_PROCID").value_or(0), *tasks, true};
}

}  // namespace warpline::detail
