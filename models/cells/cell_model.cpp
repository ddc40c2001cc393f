#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "models/cells/lps.hpp"
#include "models/cells/ma/reader.hpp"
#include "models/text.hpp"

namespace warpline::cells {
namespace {

/// White for 0, then darker by octaves: blue above it, red below.
std::vector<ColourRange> plain_palette() {
  std::vector<ColourRange> palette{{0, 0, {255, 255, 255}}};
  for (int octave = 0; octave < 12; ++octave) {
    const double most = octave == 11 ? never : std::ldexp(1, octave);
    const auto channel = [&](int from, int step) { return static_cast<std::uint8_t>(from - step * octave); };
    palette.push_back({0, most, {channel(100, 8), channel(170, 14), channel(230, 14)}});
    palette.push_back({-most, 0, {channel(240, 12), channel(150, 13), channel(110, 9)}});
  }
  return palette;
}

}  // namespace

CellModel CellModel::from_file(std::string path) {
  CellModel model;
  model.path_ = std::move(path);
  return model;
}

void CellModel::flags(Flags& flags) {
  if (!path_.empty()) {
    flags.add("--events", events_file, "A .ev file of inputs to the top model");
    flags.add("--cdpp-compat", cdpp_compat, "Drop a side file's last line if no newline ends it, as CD++ does");
    flags.add("--classic-links", classic_links, "Send no initial values through links, as in classic CD++");
  }
  flags.add("--tile", tile_cells, "Cells in each LP: 1 for plain Time Warp, 0 to choose from the grid");
  flags.add("--tolerance", tolerance, "Values this close are equal");
  flags.add("--quantum", quantum, "A cell changes only when it crosses a multiple of this; 0 for none");
}

void CellModel::prepare(Options& options) {
  if (!(tolerance >= 0 && quantum >= 0)) throw InputError("--tolerance and --quantum must be 0 or more");
  const bool draws = !options.report.empty() || !options.frames.empty();
  const detail::Settings settings{
      tile_cells, tolerance, quantum, options.seed, !options.output.empty() || options.on_output, classic_links};
  world_ = std::make_shared<detail::World>(path_.empty()
                                               ? detail::structure_of(space_, settings)
                                               : detail::read_model({path_, events_file, cdpp_compat, draws, settings}),
                                           settings);
  if (options.log_level >= LogLevel::warning) models::print_notes(world_->notes);
  // One step for the instant at the end time itself, and one for listing it.
  options.end = std::nextafter(std::nextafter(options.end, never), never);
  if (options.placement == Placement::automatic) options.placement = Placement::block;
}

const detail::World& CellModel::world() const {
  if (!world_) throw InputError("a CellModel needs prepare() before it runs");
  return *world_;
}

std::string CellModel::name() const {
  return path_.empty() ? space_.name : std::filesystem::path(path_).filename().string();
}

std::string CellModel::parameters() const {
  return fmt::format("input {:016x} --tile {} --tolerance {} --quantum {}{}{}", world().checksum, tile_cells, tolerance,
                     quantum, world().lists ? " --output" : "", classic_links ? " --classic-links" : "");
}

LpId CellModel::size() const { return topology().size(); }

const Topology& CellModel::topology() const { return world().topology; }

void CellModel::init(State& state, Context<Message>& ctx) const {
  if (ctx.self() == 0 && world_->lists) ctx.print("time_ms,cell,port,value");
  ctx.self() < world_->tiles.size() ? detail::init_tile(*world_, state, ctx)
                                    : detail::init_component(*world_, state, ctx);
}

void CellModel::handle(State& state, const Message& message, Context<Message>& ctx) const {
  if (message.kind == Message::Kind::input) {
    ctx.save(state.inputs);
    state.inputs.push_back(message.changes.all().front());
  } else if (ctx.self() < world_->tiles.size()) {
    detail::handle_tile(*world_, state, message, ctx);
  } else {
    detail::handle_component(*world_, state, message, ctx);
  }
}

std::uint64_t CellModel::fingerprint(const Message& message) {
  std::uint64_t sum = 0;
  for (const detail::Change& change : message.changes.all()) {
    const std::uint64_t bits = std::isnan(change.value) ? 1 : std::bit_cast<std::uint64_t>(change.value);
    sum += warpline::detail::fold_product(
        bits ^ 0x9e3779b97f4a7c15ULL, (std::uint64_t{change.plane} << 32 | change.position) ^ 0xd1342543de82ef95ULL);
  }
  return sum;
}

Canvas CellModel::canvas() const {
  if (world().spaces.empty()) return {};
  const detail::Space& space = world_->spaces.front();
  const auto rows = static_cast<std::uint64_t>(space.extents.size() > 1 ? space.extents.front() : 1);
  return {rows, space.cells() / rows, space.palette.empty() ? plain_palette() : space.palette};
}

void CellModel::draw(LpId lp, const State& state, const Paint& paint) const {
  if (lp >= world().tiles.size() || world_->tiles[lp].space != 0) return;
  const detail::Tile& tile = world_->tiles[lp];
  const detail::Space& space = world_->spaces.front();
  const auto width = static_cast<std::uint32_t>(space.extents[space.extents.size() > 1 ? 1 : 0]);
  const auto layers =
      static_cast<std::uint32_t>(space.extents.size() > 2 ? space.cells() / width / space.extents[0] : 1);
  auto cell = static_cast<std::uint32_t>(tile.first_cell);
  for (const std::uint32_t position : tile.shape->position_of_cell) {
    paint(cell / layers / width, cell % layers * width + cell / layers % width, state.planes[position]);
    ++cell;
  }
}

}  // namespace warpline::cells
