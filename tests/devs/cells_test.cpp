// Cell spaces with rules in C++.
#include <numbers>

#include "models/bundled/cell_spaces.hpp"
#include "tests/support/layouts.hpp"

namespace warpline::test {
namespace {

using cells::CellModel;

CellModel tiled(const cells::CellSpace& space, std::uint64_t tile_cells) {
  CellModel model(space);
  model.tile_cells = tile_cells;
  return model;
}

std::map<std::pair<std::uint64_t, std::uint64_t>, double> final_values(const cells::CellSpace& space, Time end) {
  CellModel model = tiled(space, 50);
  Options options = layout(Sync::optimistic, 2, until(end));
  model.prepare(options);
  const Result<CellModel> result = run(model, options);
  std::map<std::pair<std::uint64_t, std::uint64_t>, double> values;
  for (LpId lp = 0; lp < model.size(); ++lp) {
    model.draw(lp, result.states[lp], [&](std::uint64_t row, std::uint64_t column, double value) {
      values[{row, column}] = value;
    });
  }
  return values;
}

TEST_CASE("a glider crosses the wrapped border and comes home") {
  cells::CellSpace space = models::life(12, 1);
  space.initial = [](const cells::Coordinates& at) {
    return (at[0] == 2 && at[1] < 3) || (at[0] < 2 && at[1] == at[0] + 1) ? 1 : 0;
  };
  CHECK(final_values(space, 100 * 4 * 12) == final_values(space, 0));
  CHECK(final_values(space, 100 * 4 * 6) != final_values(space, 0));
}

TEST_CASE("the watershed keeps all its rain") {
  double water = 0;
  for (const auto& [place, value] : final_values(models::watershed(16), 50 * 60'000))
    water += place.second < 16 ? value : 0;
  CHECK(water == doctest::Approx(16 * 16 * 50 * 0.001).epsilon(1e-5));
}

TEST_CASE("fire reaches a cell in the time that the rate of spread gives") {
  const double minutes_per_cell = 15 / models::spread_rate(std::numbers::pi / 6);
  CHECK(final_values(models::fire(20), never).at({5, 15}) == doctest::Approx(1 + 10 * minutes_per_cell));
}

TEST_CASE("the bundled spaces give one CSV in every tiling, mode and layout") {
  for (const auto& [space, end] : {std::pair(models::life(12, 1), 1000.0),
                                   {models::synth(8), 500},
                                   {models::fire(12), never},
                                   {models::watershed(6), 600'000}}) {
    const std::string csv = check_layouts(tiled(space, 1), until(end)).output;
    CHECK(csv.starts_with("time_ms,cell,port,value\n0," + space.name + "(0;0"));
    CellModel bands = tiled(space, 24);
    Options options = until(end);
    options.on_output = [](std::string_view) {};
    bands.prepare(options);
    CHECK(simulate(bands, options, {2, 2}).output == csv);
  }
}

}  // namespace
}  // namespace warpline::test
