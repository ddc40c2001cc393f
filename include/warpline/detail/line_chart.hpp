// Line charts as inline SVG, and text made safe for a page.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace warpline::detail {

std::string escape_html(std::string_view text);
const char* series_colour(std::size_t index);

struct Curve {
  std::string name;
  std::vector<std::array<double, 2>> points;  // those that are not finite are left out
  bool dashed = false;
  std::vector<double> margins{};  // by point, for error bars
};

struct ChartAxes {
  bool start_at_zero = true;
  std::vector<std::string> x_names{};  // for 0, 1, 2 and so on, in place of numbers
};

std::string line_chart(std::string_view title, std::string_view x_label, const std::vector<Curve>& curves,
                       const ChartAxes& axes = {});

}  // namespace warpline::detail
