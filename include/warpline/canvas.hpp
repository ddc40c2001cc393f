// How a cell space or lattice shows itself in the report.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <vector>

namespace warpline {

/// Values from low to high, both included, get this colour. The first range that fits wins.
struct ColourRange {
  double low = 0;
  double high = 0;
  std::array<std::uint8_t, 3> rgb{};
};

struct Canvas {
  std::uint64_t rows = 0;
  std::uint64_t columns = 0;
  std::vector<ColourRange> palette;  // at most 250 are used; other values are grey
};

/// A model's `draw` calls it with the row, column and value of each of the LP's cells.
using Paint = std::function<void(std::uint64_t row, std::uint64_t column, double value)>;

}  // namespace warpline
