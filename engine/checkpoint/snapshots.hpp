// Writes a quiescent cut to disk, and reads one back on any layout.
#pragma once

#include "engine/checkpoint/manifest.hpp"
#include "engine/job/population.hpp"
#include "engine/job/totals.hpp"

namespace warpline::detail {

/// All ranks call each function together, and throw together.
class Snapshots {
 public:
  /// Call right after init, whose events are part of the model's identity.
  Snapshots(Node& node, Population& population, Output& output);

  void save(const Totals& totals, Time reached);
  /// Replaces all states, events and totals, and takes the output files back to where they were. Returns the time
  /// that the run had reached.
  Time resume();

 private:
  std::uint64_t write_part(const std::filesystem::path& path);
  void read_part(const Manifest& manifest, std::size_t part, std::vector<Bytes>& abroad);
  void place(std::string_view record);

  Node& node_;
  Population& population_;
  Output& output_;
  Transport& transport_;
  Identity identity_;
};

}  // namespace warpline::detail
