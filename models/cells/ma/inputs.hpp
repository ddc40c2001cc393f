// What a program's rules read in one step: planes at a neighbour's distance, and counts of neighbours.
#pragma once

#include "models/cells/ma/program.hpp"
#include "models/cells/tile_step.hpp"

namespace warpline::cells::detail {

/// A count is made when a rule first asks for it, for all the step's cells. A thread keeps one from step to step.
class Inputs {
 public:
  /// The positions ascend.
  void start(const Program& program, const TileStep& step, std::span<const std::uint32_t> positions);
  /// One of Program::inputs, by position.
  const double* of(std::size_t input) { return table_[input] != nullptr ? table_[input] : count(input); }
  double count_around(std::size_t plane, std::uint32_t position, double value) const;

 private:
  const double* count(std::size_t input);
  void count_rows(std::size_t plane, double value, double* counts);

  const Program* program_ = nullptr;
  const TileStep* step_ = nullptr;
  std::span<const std::uint32_t> positions_;
  std::vector<const double*> table_;  // null for a count that has not been made
  std::vector<std::vector<double>> counts_;
  std::size_t counts_made_ = 0;
  std::vector<double> matches_;
};

}  // namespace warpline::cells::detail
