#include "models/bundled/cell_spaces.hpp"

#include <algorithm>
#include <array>
#include <numbers>

namespace warpline::models {
namespace {

using cells::Cell;
using cells::CellSpace;
using cells::Coordinates;

constexpr Time generation = 100;
constexpr Time minute = 60'000;
constexpr std::size_t around = 8;

/// The eight cells around, and then the cell itself.
CellSpace moore_grid(std::string name, std::int64_t side) {
  CellSpace space;
  space.name = std::move(name);
  space.extents = {side, side};
  space.neighbours = {{-1, -1}, {-1, 0}, {-1, 1}, {0, -1}, {0, 1}, {1, -1}, {1, 0}, {1, 1}, {0, 0}};
  return space;
}

double sum_around(const Cell& cell) {
  double sum = 0;
  for (std::size_t index = 0; index < around; ++index) sum += cell.neighbour(index);
  return sum;
}

class Sized : public cells::CellModel {
 public:
  using Copyable = Sized;
  using Make = std::function<CellSpace(std::int64_t side, std::uint64_t seed)>;
  Sized(Make make, std::int64_t side, Time end) : make_(std::move(make)), side_(side), end_(end) {}

  void flags(Flags& flags) {
    flags.defaults().end = end_;
    flags.add("--size", side_, "Cells along each side");
    CellModel::flags(flags);
  }
  void prepare(Options& options) {
    space_ = make_(side_, options.seed);
    CellModel::prepare(options);
  }

 private:
  Make make_;
  std::int64_t side_;
  Time end_;
};

}  // namespace

CellSpace life(std::int64_t side, std::uint64_t seed) {
  CellSpace space = moore_grid("life", side);
  space.wrapped = true;
  space.least_delay = generation;
  space.initial = [side, start = Random(seed)()](const Coordinates& at) {
    return Random(start + static_cast<std::uint64_t>(at[0] * side + at[1])).bernoulli(0.3) ? 1.0 : 0.0;
  };
  space.rule = [](Cell& cell) {
    const double alive = sum_around(cell);
    cell.set(alive == 3 ? 1 : alive == 2 ? cell.value() : 0, generation);
  };
  space.palette = {{0, 0, {250, 250, 245}}, {1, 1, {30, 30, 30}}};
  return space;
}

CellSpace synth(std::int64_t side) {
  CellSpace space = moore_grid("synth", side);
  space.wrapped = true;
  space.least_delay = generation;
  space.rule = [](Cell& cell) { cell.set(sum_around(cell) == 0 ? 1 : 0, generation); };
  return space;
}

// Rothermel's surface fire in short grass, in his own units of feet, pounds and BTU.
double head_rate(double moisture, double miles_an_hour) {
  constexpr double surface_to_volume = 3500;
  constexpr double load = 0.034;
  constexpr double depth = 1;
  constexpr double extinction_moisture = 0.12;
  const double wind = 88 * miles_an_hour;  // feet a minute
  const double sigma = surface_to_volume;
  const double packing = load / depth / 32;
  const double relative_packing = packing / (3.348 * std::pow(sigma, -0.8189));
  const double exponent = 133 * std::pow(sigma, -0.7913);
  const double reaction_velocity = std::pow(sigma, 1.5) / (495 + 0.0594 * std::pow(sigma, 1.5)) *
                                   std::pow(relative_packing, exponent) * std::exp(exponent * (1 - relative_packing));
  const double damp = moisture / extinction_moisture;
  const double damping =
      (1 - 2.59 * damp + 5.11 * damp * damp - 3.52 * damp * damp * damp) * 0.174 * std::pow(0.01, -0.19);
  const double intensity = reaction_velocity * load * (1 - 0.0555) * 8000 * damping;
  const double flux_ratio = std::exp((0.792 + 0.681 * std::sqrt(sigma)) * (packing + 0.1)) / (192 + 0.2595 * sigma);
  const double wind_factor = 7.47 * std::exp(-0.133 * std::pow(sigma, 0.55)) *
                             std::pow(wind, 0.02526 * std::pow(sigma, 0.54)) *
                             std::pow(relative_packing, -0.715 * std::exp(-3.59e-4 * sigma));
  const double heat_sink = load / depth * std::exp(-138 / sigma) * (250 + 1116 * moisture);
  return 0.3048 * intensity * flux_ratio * (1 + wind_factor) / heat_sink;
}

// The fire spreads as an ellipse, from a focus.
double spread_rate(double angle) {
  constexpr double moisture = 0.06;
  constexpr double miles_an_hour = 2;
  const double head = head_rate(moisture, miles_an_hour);
  const double length_to_width = 1 + 0.25 * miles_an_hour;
  const double eccentricity = std::sqrt(1 - 1 / (length_to_width * length_to_width));
  return head * (1 - eccentricity) / (1 - eccentricity * std::cos(angle));
}

CellSpace fire(std::int64_t side) {
  constexpr double cell_metres = 15;
  constexpr double wind_direction = std::numbers::pi / 6;
  CellSpace space = moore_grid("fire", side);
  std::array<double, around> minutes{};
  for (std::size_t index = 0; index < around; ++index) {
    const auto down = static_cast<double>(-space.neighbours[index][0]);
    const auto right = static_cast<double>(-space.neighbours[index][1]);
    minutes[index] = cell_metres * std::hypot(down, right) / spread_rate(std::atan2(down, right) - wind_direction);
  }
  space.inertial = true;
  space.initial = [side](const Coordinates& at) { return at == Coordinates{side / 4, side / 4} ? 1.0 : 0.0; };
  space.rule = [minutes](Cell& cell) {
    if (cell.value() != 0) return;
    double ignition = never;
    for (std::size_t index = 0; index < around; ++index) {
      if (cell.neighbour(index) > 0) ignition = std::min(ignition, cell.neighbour(index) + minutes[index]);
    }
    if (ignition < never) cell.set(ignition, std::max(std::round((ignition - 1) * minute) - cell.now(), 0.0));
  };
  space.palette = {{0, 0, {110, 160, 90}}};
  for (int band = 0; band < 16; ++band) {
    const auto green = static_cast<std::uint8_t>(40 + 12 * band);
    space.palette.push_back({0,
                             band == 15 ? never : static_cast<double>(side * (band + 1)) / 3,
                             {static_cast<std::uint8_t>(120 + 9 * band), green, 30}});
  }
  return space;
}

// Rain falls each minute, and water runs toward lower surfaces, so none is lost.
CellSpace watershed(std::int64_t side) {
  constexpr double rain = 0.001;
  constexpr double conductance = 0.2;
  CellSpace space;
  space.name = "watershed";
  space.extents = {side, side, 2};
  for (const auto& [down, right] : {std::pair(0, 0), {-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
    space.neighbours.insert(space.neighbours.end(), {{down, right, 0}, {down, right, 1}});
  }
  space.least_delay = minute;
  space.initial = [side](const Coordinates& at) {
    const auto wave = [&](std::int64_t along, double count) {
      return std::cos(count * static_cast<double>(along) / static_cast<double>(side));
    };
    return at[2] == 0 ? 0 : 0.01 * static_cast<double>(side) * (2 + wave(at[0], 9) + wave(at[1], 13));
  };
  space.rule = [](Cell&) {};
  const auto flow = [](Cell& cell) {
    const double water = cell.neighbour(0);
    double gain = rain;
    for (std::size_t index = 2; index < 10; index += 2) {
      const double drop = cell.neighbour(index) + cell.neighbour(index + 1) - (water + cell.neighbour(1));
      if (!std::isnan(drop)) gain += conductance * std::clamp(drop, -water, cell.neighbour(index));
    }
    cell.set(water + gain, minute);
  };
  space.zones = {{{0, 0, 0}, {side, side, 0}, flow}};
  for (int shade = 0; shade < 10; ++shade) {
    const auto channel = [&](int step) { return static_cast<std::uint8_t>(245 - step * shade); };
    space.palette.push_back({0, shade == 9 ? never : std::ldexp(0.004, shade), {channel(25), channel(19), channel(9)}});
  }
  return space;
}

int life_main(int argc, char** argv) { return run_main(Sized(life, 256, 100 * generation), argc, argv); }

int synth_main(int argc, char** argv) {
  return run_main(Sized([](std::int64_t side, std::uint64_t) { return synth(side); }, 256, 100 * generation), argc,
                  argv);
}

int fire_main(int argc, char** argv) {
  return run_main(Sized([](std::int64_t side, std::uint64_t) { return fire(side); }, 300, never), argc, argv);
}

int watershed_main(int argc, char** argv) {
  return run_main(Sized([](std::int64_t side, std::uint64_t) { return watershed(side); }, 200, 120 * minute), argc,
                  argv);
}

int cdpp_main(const std::string& path, int argc, char** argv) {
  return run_main(cells::CellModel::from_file(path), argc, argv);
}

}  // namespace warpline::models
