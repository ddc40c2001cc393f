// A tile as an LP: it takes in values, runs steps, and lists its changes in the CSV at the end of each instant.
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <memory>
#include <numeric>

#include "models/cells/lps.hpp"
#include "models/cells/tile_step.hpp"
#include "models/text.hpp"

namespace warpline::cells::detail {
namespace {

// State::marks holds two bitmaps: the positions that showed a value in this step, and those that did in this instant.

// No event can lie between an instant and the next double, and at that time tiles run in order of id.
void list_after_this_instant(State& state, Ctx& ctx) {
  ctx.save(state.will_list);
  state.will_list = true;
  ctx.send(ctx.self(), std::nextafter(ctx.now(), never) - ctx.now(), {Message::Kind::list, 0, {}}, -1);
}

// Many changes are saved as one stretch of each plane, and a few one by one.
void show(const World& world, State& state, std::span<const Change> changes, Ctx& ctx) {
  const Tile& tile = world.tiles[ctx.self()];
  const Planes& planes = tile.shape->planes;
  const std::size_t positions = tile.shape->positions;
  const std::size_t words = tile.shape->words();
  std::uint32_t low = changes.front().position;
  std::uint32_t high = low;
  for (const Change& change : changes) {
    low = std::min(low, change.position);
    high = std::max(high, change.position);
  }
  bool saves_each = false;
  if (ctx.saving()) {
    ctx.save(state.marked);
    for (std::size_t at = low / 64; at < state.marks.size(); at += words)
      ctx.save(&state.marks[at], high / 64 - low / 64 + 1);
    saves_each = 24 * changes.size() < (high - low) * planes.visible_count;
    for (std::size_t plane = 0; plane < planes.visible_count && !saves_each; ++plane) {
      ctx.save(&state.planes[plane * positions + low], high - low + 1);
    }
  }
  state.marked = {std::min(state.marked.first, low / 64), std::max(state.marked.end, high / 64 + 1)};
  for (auto change = changes.begin(); change != changes.end(); ++change) {
    const bool is_stamp = change->plane >= planes.visible_count;
    if (is_stamp) continue;
    if (planes.timer != planes.stamp) {
      // A cell may show twice in one halo, so its stamp is the last one for this position.
      const auto stamp = std::find_if(std::make_reverse_iterator(change), changes.rend(), [&](const Change& earlier) {
        return earlier.position == change->position && earlier.plane == planes.stamp;
      });
      if (stamp->value < state.planes[planes.stamp * positions + change->position]) continue;
    }
    double& value = state.planes[change->plane * positions + change->position];
    if (saves_each) ctx.save(value);
    value = change->value;
    set_bit(state.marks, change->position);
    if (world.lists) set_bit(state.marks, 64 * words + change->position);
  }
  if (world.lists && !state.will_list) list_after_this_instant(state, ctx);
}

// One call costs half of what a fault for each page would. Linux before 5.14 refuses it, and the faults happen.
void reserve_pages(std::vector<double>& values, std::size_t count) {
  constexpr int populate_write = 23;  // MADV_POPULATE_WRITE, which older headers lack
  values.reserve(count);
  const auto page = static_cast<std::size_t>(getpagesize());
  void* first = values.data();
  std::size_t bytes = count * sizeof(double);
  if (std::align(page, 4 * page, first, bytes) != nullptr) madvise(first, bytes / page * page, populate_write);
}

void append_value(std::string& row, const double* value, std::size_t width, std::size_t stride) {
  const auto length = width == 1 ? 0 : static_cast<std::size_t>(value[(width - 1) * stride]);
  for (std::size_t part = 0; part < std::max<std::size_t>(length, 1); ++part) {
    if (length != 0) row += part == 0 ? '[' : ';';
    std::isnan(value[part * stride]) ? void(row += '?')
                                     : void(fmt::format_to(std::back_inserter(row), "{}", value[part * stride] + 0.0));
  }
  if (length != 0) row += ']';
}

void list(const World& world, State& state, Ctx& ctx) {
  const Tile& tile = world.tiles[ctx.self()];
  const Space& space = world.spaces[tile.space];
  const Shape& shape = *tile.shape;
  const std::size_t to_listed = shape.planes.listed * shape.positions;
  const Time instant = std::nextafter(ctx.now(), 0);
  std::vector<std::size_t> ports(space.ports.size());
  std::iota(ports.begin(), ports.end(), 0);
  std::sort(ports.begin(), ports.end(), [&](std::size_t a, std::size_t b) { return space.ports[a] < space.ports[b]; });

  std::string rows;
  const auto list_port = [&](std::uint32_t position, std::size_t port) {
    double* value = &state.planes[port * space.width * shape.positions + position];
    bool changed = instant == 0;
    for (double* part = value; part < value + space.width * shape.positions; part += shape.positions) {
      if (is_equal(*part, part[to_listed], 0)) continue;
      changed = true;
      ctx.save(part[to_listed]);
      part[to_listed] = *part;
    }
    if (!changed) return;
    fmt::format_to(std::back_inserter(rows), "{}{},{},{},", rows.empty() ? "" : "\n", instant,
                   models::csv_field(space.cell_name(tile.cell(position), ';')), models::csv_field(space.ports[port]));
    append_value(rows, value, space.width, shape.positions);
  };
  std::uint64_t* touched = &state.marks[shape.words()];
  ctx.save(touched, shape.words());
  for (std::uint32_t word = 0; word < shape.words(); ++word) {
    for (std::uint64_t bits = std::exchange(touched[word], 0) & shape.inner[word]; bits != 0; bits &= bits - 1) {
      for (const std::size_t port : ports)
        list_port(64 * word + static_cast<std::uint32_t>(std::countr_zero(bits)), port);
    }
  }
  ctx.save(state.will_list);
  state.will_list = false;
  if (!rows.empty()) ctx.print(rows);
}

}  // namespace

void init_tile(const World& world, State& state, Ctx& ctx) {
  const Tile& tile = world.tiles[ctx.self()];
  const Space& space = world.spaces[tile.space];
  const Shape& shape = *tile.shape;
  const Planes& planes = shape.planes;
  const auto plane = [&](std::size_t index) { return &state.planes[index * shape.positions]; };
  reserve_pages(state.planes, planes.count * shape.positions + space.inputs.size());
  state.planes.resize(planes.count * shape.positions);
  state.planes.resize(state.planes.size() + space.inputs.size(), undefined);
  for (std::size_t port = 0; port < space.ports.size(); ++port)
    std::fill_n(plane(port * space.width), shape.positions, undefined);
  const auto start = [&](std::uint32_t position, std::uint64_t cell) {
    const double* value = space.initial.of(cell);
    for (std::size_t index = 0; index < planes.visible_count; index += space.width) {
      for (std::size_t part = 0; part < space.width; ++part) plane(index + part)[position] = value[part];
    }
    if (space.variables.empty()) return;
    const auto own = space.variables_by_cell.find(cell);
    const std::vector<double>& variables = own == space.variables_by_cell.end() ? space.variables : own->second;
    for (std::size_t index = 0; index < variables.size(); ++index)
      plane(planes.variables + index)[position] = variables[index];
  };
  for (std::uint64_t cell = tile.first_cell; const std::uint32_t position : shape.position_of_cell)
    start(position, cell++);
  world.for_each_in_halo(tile, start);
  if (space.inertial) std::copy_n(plane(0), planes.visible_count * shape.positions, plane(planes.computed));
  if (world.lists) std::copy_n(plane(0), planes.visible_count * shape.positions, plane(planes.listed));

  // In the first step every cell shows its initial value.
  state.marks.assign((world.lists ? 2 : 1) * shape.words(), ~std::uint64_t{0});
  Post post(world, ctx, 0);
  post.wake(ctx.self(), 0);
  for (const Tile::Outlet& outlet : tile.outlets)
    state.sent_ahead.push_back(world.classic_links ? EventHandle()
                                                   : post.input(outlet.target, 0, plane(0)[outlet.position]));
  if (world.lists) list_after_this_instant(state, ctx);
}

void handle_tile(const World& world, State& state, const Message& message, Ctx& ctx) {
  if (message.kind == Message::Kind::show) return show(world, state, message.changes.all(), ctx);
  if (message.kind == Message::Kind::evaluate) return TileStep::run(world, state, ctx, message.step);
  if (message.kind == Message::Kind::list) return list(world, state, ctx);
  for (const Change& stamp : message.changes.all()) {
    double& known = state.planes[std::size_t{stamp.plane} * world.tiles[ctx.self()].shape->positions + stamp.position];
    ctx.save(known);
    known = stamp.value;
  }
}

}  // namespace warpline::cells::detail
