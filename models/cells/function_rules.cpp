// Cell spaces whose rules are C++ functions.
#include <fmt/format.h>

#include <algorithm>

#include "models/cells/tile_step.hpp"
#include "models/text.hpp"

namespace warpline::cells {
namespace detail {

class FunctionRules final : public Rules {
 public:
  FunctionRules(Rule rule, Time least_delay) : rule_(std::move(rule)), least_delay_(least_delay) {}

  void evaluate(TileStep& step, std::span<const std::uint32_t> positions) const override {
    Cell cell(step, least_delay_);
    for (const std::uint32_t position : positions) {
      try {
        cell.position_ = position;
        cell.random_.reset();
        rule_(cell);
      } catch (const std::logic_error& error) {
        throw std::runtime_error(fmt::format("{}: {}", step.describe(position), error.what()));
      }
    }
  }
  Time least_delay() const override { return least_delay_; }

 private:
  Rule rule_;
  Time least_delay_;
};

Structure structure_of(const CellSpace& description, const Settings& settings) {
  Structure structure;
  Space& space = structure.spaces.emplace_back();
  space.name = space.origin = description.name;
  space.extents = description.extents;
  space.wrapped = description.wrapped;
  space.inertial = description.inertial;
  space.offsets = description.neighbours;
  space.ports.insert(space.ports.end(), description.ports.begin(), description.ports.end());
  space.variables = description.variables;
  space.palette = description.palette;
  const auto require = [&](bool holds, const char* rule) {
    if (!holds) throw InputError(fmt::format("{}: {}", space.name, rule));
  };
  const auto fits = [&](const Coordinates& place) { return place.size() == space.extents.size(); };
  require(!space.offsets.empty() && std::all_of(space.offsets.begin(), space.offsets.end(), fits),
          "it needs neighbours, each with an offset for every axis");
  require(description.least_delay >= 0, "least_delay must be 0 or more");
  check_stored_values(space, settings);
  std::uint64_t checksum = models::text_checksum({});
  for (std::uint64_t cell = 0, cells = space.cells(); cell < cells; ++cell) {
    if (description.initial) *space.initial.to_set(cell) = description.initial(space.coordinates(cell));
    checksum = models::text_checksum({reinterpret_cast<const char*>(space.initial.of(cell)), sizeof(double)}, checksum);
  }
  const auto add_zone = [&](const Coordinates& low, const Coordinates& high, const Rule& rule) {
    require(fits(low) && fits(high) && rule, "a zone needs a rule, and two corners with a coordinate for every axis");
    space.zones.push_back({low, high, space.rules.size()});
    space.rules.push_back(std::make_shared<FunctionRules>(rule, description.least_delay));
  };
  if (description.rule) add_zone(Coordinates(space.extents.size()), space.extents, description.rule);
  for (const CellSpace::Zone& zone : description.zones) add_zone(zone.low, zone.high, zone.rule);
  structure.checksum = models::text_checksum(description.parameters, checksum);
  return structure;
}

}  // namespace detail

Cell::Cell(detail::TileStep& step, Time least_delay)
    : step_(step),
      values_(step.plane(0)),
      distances_(step.shape.distances),
      ports_(step.planes.visible_count),
      plane_size_(step.shape.positions),
      least_delay_(least_delay) {}

void Cell::refuse(std::size_t index, const char* what) {
  throw std::out_of_range(fmt::format("there is no {} {}", what, index));
}

std::int64_t Cell::coordinate(std::size_t axis) const {
  return step_.coordinate(position_, checked(axis, step_.space.extents.size(), "axis"));
}

Time Cell::now() const { return step_.now(); }

double Cell::variable(std::size_t index) const {
  return step_.plane(step_.planes.variables + checked(index, step_.space.variables.size(), "variable"))[position_];
}

void Cell::set_variable(std::size_t index, double value) {
  step_.assign(position_, step_.planes.variables + checked(index, step_.space.variables.size(), "variable"), value);
}

Random& Cell::random() { return random_ ? *random_ : random_.emplace(step_.random(position_, 0)); }

void Cell::set(double value, Time delay, std::size_t port) {
  if (!(delay >= least_delay_)) [[unlikely]] {
    throw std::invalid_argument(fmt::format("the delay {} is below the space's least_delay {}", delay, least_delay_));
  }
  const detail::TileStep::Write write{checked(port, step_.planes.visible_count, "port"), &value, 1};
  step_.settle(position_, delay, {&write, 1});
}

}  // namespace warpline::cells
