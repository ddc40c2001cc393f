#include "warpline/detail/line_chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace warpline::detail {
namespace {

constexpr double left = 58;
constexpr double right = 465;
constexpr double top = 48;
constexpr double bottom = 215;

struct Range {
  double low = std::numeric_limits<double>::max();
  double high = std::numeric_limits<double>::lowest();

  void include(double value) {
    *this = {std::min(low, std::max(value, -1e300)), std::max(high, std::min(value, 1e300))};
  }
};

/// Runs from one round number to another, in round steps.
struct Axis {
  double first = 0;
  double step = 1;
  int ticks = 1;

  static Axis around(Range range) {
    if (range.low > range.high) range = {0, 0};
    if (range.high - range.low <= std::max(1e-9 * std::abs(range.high), 1e-300))
      range.high += std::max(std::abs(range.high), 1.0);
    const double rough = (range.high - range.low) / 5;
    const double unit = std::pow(10, std::floor(std::log10(rough)));
    const double step = unit * (rough <= unit ? 1 : rough <= 2 * unit ? 2 : rough <= 5 * unit ? 5 : 10);
    const double first = std::floor(range.low / step + 1e-9);
    return {first, step, static_cast<int>(std::ceil(range.high / step - first - 1e-9))};
  }
  double at(int tick) const { return (first + tick) * step; }
  double place(double value, double from, double to) const {
    return from + (to - from) * (value / step - first) / ticks;
  }
};

bool is_finite(const std::array<double, 2>& point) { return std::isfinite(point[0] + point[1]); }

std::string draw(const Curve& curve, const char* colour, const Axis& x, const Axis& y) {
  std::string points;
  std::string bars;
  for (std::size_t index = 0; index < curve.points.size(); ++index) {
    if (!is_finite(curve.points[index])) continue;
    const auto [across, value] = curve.points[index];
    const double at = x.place(across, left, right);
    points += fmt::format("{:.1f},{:.1f} ", at, y.place(value, bottom, top));
    if (curve.margins.empty()) continue;
    bars += fmt::format(R"(<path d="M{:.1f} {:.1f}h8m-4 0V{:.1f}m-4 0h8" fill="none" stroke="{colour}"/>)"
                        R"(<circle cx="{:.1f}" cy="{:.1f}" r="2" fill="{colour}"/>)",
                        at - 4, y.place(value - curve.margins[index], bottom, top),
                        y.place(value + curve.margins[index], bottom, top), at, y.place(value, bottom, top),
                        fmt::arg("colour", colour));
  }
  return fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="1.6"{}/>{})", points, colour,
                     curve.dashed ? R"( stroke-dasharray="4 3")" : "", bars);
}

}  // namespace

std::string escape_html(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    const bool is_markup = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    safe += is_markup ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return safe;
}

const char* series_colour(std::size_t index) {
  constexpr std::array colours{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00",
                               "#56b4e9", "#7a5195", "#8c6d31", "#bbbbbb"};
  return colours[index % colours.size()];
}

std::string line_chart(std::string_view title, std::string_view x_label, const std::vector<Curve>& curves,
                       const ChartAxes& axes) {
  constexpr std::size_t most_named = 5;
  std::array<Range, 2> ranges;
  if (axes.start_at_zero) ranges.fill({0, 0});
  for (const Curve& curve : curves) {
    for (std::size_t index = 0; index < curve.points.size(); ++index) {
      if (!is_finite(curve.points[index])) continue;
      const double margin = curve.margins.empty() ? 0 : curve.margins[index];
      ranges[0].include(curve.points[index][0]);
      for (const double side : {-margin, margin}) ranges[1].include(curve.points[index][1] + side);
    }
  }
  const Axis x =
      axes.x_names.empty() ? Axis::around(ranges[0]) : Axis{-1, 1, static_cast<int>(axes.x_names.size()) + 1};
  const Axis y = Axis::around(ranges[1]);
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 480 255" role="img" font-family="sans-serif" font-size="11" fill="#333">)"
      R"(<rect width="480" height="255" fill="#fff"/><text x="8" y="16" font-size="13" font-weight="bold">{}</text>)"
      R"(<text x="260" y="248" text-anchor="middle">{}</text>)",
      escape_html(title), escape_html(x_label));
  for (int tick = 0; tick <= y.ticks; ++tick) {
    const double at = y.place(y.at(tick), bottom, top);
    svg += fmt::format(
        R"(<path d="M{} {:.1f}H{}" stroke="#e4e4e4"/><text x="{}" y="{:.1f}" text-anchor="end">{:g}</text>)", left, at,
        right, left - 6, at + 4, y.at(tick));
  }
  for (int tick = 0; tick <= x.ticks; ++tick) {
    if (!axes.x_names.empty() && (tick == 0 || tick == x.ticks)) continue;
    svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", x.place(x.at(tick), left, right),
                       bottom + 15,
                       axes.x_names.empty() ? fmt::format("{:g}", x.at(tick)) : escape_html(axes.x_names[tick - 1]));
  }
  for (std::size_t index = 0; index < curves.size(); ++index) {
    svg += draw(curves[index], series_colour(index), x, y);
    if (curves.size() == 1 || index >= most_named) continue;
    svg += fmt::format(R"(<text x="{}" y="35" fill="{}">&#9632; {}</text>)", 8 + 92 * index, series_colour(index),
                       escape_html(curves[index].name));
  }
  return svg + "</svg>\n";
}

}  // namespace warpline::detail
