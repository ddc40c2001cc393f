// Takes the place of the mpi_ files in a build without MPI.
#include <fmt/format.h>

#include "engine/base/launcher.hpp"
#include "engine/transport/transport.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {

std::unique_ptr<Transport> make_mpi_transport(const Options& options) {
  if (options.mpi == Mpi::on || options.communicator) throw InputError("this warpline was built without MPI");
  if (const std::optional<Launcher> launcher = find_launcher(); launcher && !launcher->is_alone()) {
    throw LaunchError(fmt::format("{}, but this warpline was built without MPI; give --mpi off for independent copies",
                                  launcher->describe()));
  }
  return nullptr;
}

}  // namespace warpline::detail
