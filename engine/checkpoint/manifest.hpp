// The file that makes a checkpoint: what it is of, what had committed, and which parts hold the LPs.
#pragma once

#include <filesystem>
#include <vector>

#include "engine/checkpoint/identity.hpp"
#include "engine/results/output.hpp"

namespace warpline::detail {

/// Its form on disk is described in docs/checkpoints.md. A change needs a new version and a reader for the old.
struct Manifest {
  Identity identity;
  std::uint64_t generation = 0;
  std::vector<std::uint64_t> part_checksums;
  Time reached = 0;
  Time latest_commit = 0;
  Time least_delay = never;
  std::uint64_t committed_events = 0;
  std::uint64_t digest = 0;
  Bytes metrics;
  Output::Marks files;
  Format streams = Format::current;  // the version whose random streams the run began with
  Format format = Format::current;
  bool is_finished = false;  // the run has since come to its end, so this may be replaced

  static Manifest read(const std::filesystem::path& folder);
  /// Replaces the folder's manifest in one step.
  void write(const std::filesystem::path& folder) const;
  std::string part_name(std::size_t part) const;
};

}  // namespace warpline::detail
