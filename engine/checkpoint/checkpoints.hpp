// Writes a quiescent cut to disk, and reads one back on any layout.
#pragma once

#include "engine/checkpoint/manifest.hpp"
#include "engine/lps/population.hpp"
#include "engine/lps/totals.hpp"
#include "engine/results/output.hpp"

namespace warpline::detail {

/// All ranks call each function together, and throw together.
class Checkpoints {
 public:
  /// Call right after init, whose events are part of the model's identity.
  Checkpoints(Process& process, Population& population, Output& output);

  void save(const Totals& totals, Time reached);
  /// Lets the next run replace the checkpoint.
  void mark_finished();
  /// Replaces all states, events and totals, and takes the output files back to where they were. Returns the time
  /// that the run had reached.
  Time resume();

 private:
  std::uint64_t write_part(const std::filesystem::path& path);
  void read_part(const Manifest& manifest, std::size_t part, std::vector<Bytes>& abroad);
  void place(std::string_view record, Format format);

  Process& process_;
  Population& population_;
  Output& output_;
  Transport& transport_;
  Identity identity_;
  bool has_warned_of_addresses_ = false;
};

}  // namespace warpline::detail
