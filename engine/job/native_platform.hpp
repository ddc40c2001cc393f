// The real machine: one pinned thread for each worker, and MPI if there is a launcher or a communicator.
#pragma once

#include "engine/core/platform.hpp"
#include "engine/job/monitor.hpp"

namespace warpline::detail {

std::unique_ptr<Platform> make_native_platform(const Options& options);

/// For one run of an experiment, on one of its ranks. Without a monitor it starts its own.
std::unique_ptr<Platform> make_replication_platform(const Options& options, const Neighbours& neighbours,
                                                    Monitor* monitor);

}  // namespace warpline::detail
