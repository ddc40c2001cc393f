// MPI's life in this process. It cannot be started twice, so once started it stays up until the process exits.
#pragma once

#include <mpi.h>

#include "engine/transport/transport.hpp"

namespace warpline::detail {

bool is_mpi_running();

/// The communicator for a run, or null for a run on its own. Starts MPI if the launcher calls for that. Throws
/// InputError if the launcher's tasks would not make one job, and ResourceError if one of them is exiting.
MPI_Comm join_mpi_job(const Options& options);

/// Before a run or a step of all ranks. Throws ResourceError if one is exiting instead.
void require_all_ranks();

/// Decides what this rank does about the others, should it exit now.
void note_mpi_activity(Transport::Activity activity);

}  // namespace warpline::detail
