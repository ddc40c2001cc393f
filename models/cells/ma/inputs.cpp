#include "models/cells/ma/inputs.hpp"

#include <algorithm>

namespace warpline::cells::detail {

namespace {

constexpr std::size_t block = 16;

}  // namespace

void Inputs::start(const Program& program, const TileStep& step, std::span<const std::uint32_t> positions) {
  program_ = &program;
  step_ = &step;
  positions_ = positions;
  counts_made_ = 0;
  table_.resize(program.inputs.size());
  const double** entry = table_.data();
  const double* values = step.plane(0);
  const std::size_t plane_size = step.shape.positions;
  const std::ptrdiff_t* distances = step.shape.distances.data();
  for (const Input& input : program.inputs)
    *entry++ = input.counted ? nullptr : values + input.plane * plane_size + distances[input.neighbour];
}

double Inputs::count_around(std::size_t plane, std::uint32_t position, double value) const {
  const double* cell = step_->plane(plane) + position;
  int count = 0;
  for (const std::ptrdiff_t distance : step_->shape.distances)
    count += is_equal(cell[distance], value, step_->world.tolerance) ? 1 : 0;
  return count;
}

// Each value is compared once, and the matches are added as rows, a block at a time so that it stays in registers.
void Inputs::count_rows(std::size_t plane, double value, double* counts) {
  const Shape& shape = step_->shape;
  const std::size_t span = positions_.back() - positions_.front() + 1;
  const std::size_t reach = span + static_cast<std::size_t>(shape.farthest - shape.nearest);
  matches_.resize(std::max(matches_.size(), reach + block));
  double* const matches = matches_.data();
  const double* values = step_->plane(plane) + positions_.front() + shape.nearest;
  const double tolerance = step_->world.tolerance;
  if (std::isnan(value)) {
    for (std::size_t at = 0; at < reach; ++at) matches[at] = std::isnan(values[at]) ? 1 : 0;
  } else {
    const double low = value - tolerance;
    const double high = value + tolerance;
    for (std::size_t at = 0; at < reach; ++at) matches[at] = ((low <= values[at]) & (values[at] <= high)) ? 1.0 : 0.0;
  }
  for (std::size_t first = 0; first < span; first += block) {
    std::array<double, block> sums{};
    for (const std::ptrdiff_t distance : shape.distances) {
      const double* row = matches + first + (distance - shape.nearest);
      for (std::size_t at = 0; at < block; ++at) sums[at] += row[at];
    }
    for (std::size_t at = 0; at < block; ++at) counts[positions_.front() + first + at] = sums[at];
  }
}

const double* Inputs::count(std::size_t input) {
  const std::size_t plane = program_->inputs[input].plane;
  const double value = program_->inputs[input].counted.value_or(0);
  const Shape& shape = step_->shape;
  if (counts_made_ == counts_.size()) counts_.emplace_back();
  std::vector<double>& counts = counts_[counts_made_++];
  counts.resize(std::max<std::size_t>(counts.size(), shape.positions + block));
  // Where the cells are dense it pays to count for the gaps too.
  const std::size_t reach =
      positions_.back() - positions_.front() + static_cast<std::size_t>(shape.farthest - shape.nearest);
  if (reach < 8 * positions_.size()) {
    count_rows(plane, value, counts.data());
  } else {
    for (const std::uint32_t position : positions_) counts[position] = count_around(plane, position, value);
  }
  return table_[input] = counts.data();
}

}  // namespace warpline::cells::detail
