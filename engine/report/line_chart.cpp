#include "warpline/detail/line_chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace warpline::detail {
namespace {

constexpr double left = 58;
constexpr double right = 465;
constexpr double top = 48;
constexpr double bottom = 215;

/// Runs from 0 to a round number, in round steps.
struct Axis {
  double step;
  int ticks;

  explicit Axis(double highest) {
    const double rough = (highest > 1e-300 ? std::min(highest, 1e300) : 1) / 5;
    const double unit = std::pow(10, std::floor(std::log10(rough)));
    step = unit * (rough <= unit ? 1 : rough <= 2 * unit ? 2 : rough <= 5 * unit ? 5 : 10);
    ticks = static_cast<int>(std::ceil(5 * rough / step - 1e-9));
  }
  double place(double value, double from, double to) const { return from + (to - from) * value / (step * ticks); }
};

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

std::string line_chart(std::string_view title, std::string_view x_label, const std::vector<Curve>& curves) {
  constexpr std::size_t most_named = 5;
  const auto is_finite = [](const std::array<double, 2>& point) { return std::isfinite(point[0] + point[1]); };
  std::array<double, 2> highest{};
  for (const Curve& curve : curves) {
    for (const auto& point : curve.points) {
      if (is_finite(point)) highest = {std::max(highest[0], point[0]), std::max(highest[1], point[1])};
    }
  }
  const Axis x(highest[0]);
  const Axis y(highest[1]);
  std::string svg = fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 480 255" role="img" font-family="sans-serif" font-size="11" fill="#333">)"
      R"(<rect width="480" height="255" fill="#fff"/><text x="8" y="16" font-size="13" font-weight="bold">{}</text>)"
      R"(<text x="260" y="248" text-anchor="middle">{}</text>)",
      escape_html(title), escape_html(x_label));
  for (int tick = 0; tick <= y.ticks; ++tick) {
    const double at = y.place(tick * y.step, bottom, top);
    svg += fmt::format(
        R"(<path d="M{} {:.1f}H{}" stroke="#e4e4e4"/><text x="{}" y="{:.1f}" text-anchor="end">{:g}</text>)", left, at,
        right, left - 6, at + 4, tick * y.step);
  }
  for (int tick = 0; tick <= x.ticks; ++tick) {
    svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{:g}</text>)",
                       x.place(tick * x.step, left, right), bottom + 15, tick * x.step);
  }
  for (std::size_t index = 0; index < curves.size(); ++index) {
    std::string points;
    for (const auto& point : curves[index].points) {
      if (is_finite(point))
        points += fmt::format("{:.1f},{:.1f} ", x.place(point[0], left, right), y.place(point[1], bottom, top));
    }
    svg += fmt::format(R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="1.6"{}/>)", points,
                       series_colour(index), curves[index].dashed ? R"( stroke-dasharray="4 3")" : "");
    if (curves.size() == 1 || index >= most_named) continue;
    svg += fmt::format(R"(<text x="{}" y="35" fill="{}">&#9632; {}</text>)", 8 + 92 * index, series_colour(index),
                       escape_html(curves[index].name));
  }
  return svg + "</svg>\n";
}

}  // namespace warpline::detail
