#include "models/bundled/ising.hpp"

#include <fmt/format.h>

#include <numeric>

#include "models/bundled/require.hpp"

namespace warpline::models {

void Ising::flags(Flags& flags) {
  flags.defaults().end = 100;
  flags.add("--size", side, "Spins along each side of the periodic lattice");
  flags.add("--tile", tile, "Spins along each side of a sub-lattice");
  flags.add("--temperature", temperature, "In units of J/k; the critical one is 2.269");
  flags.add("--warm-up", warm_up, "Time before magnetisation is measured");
  flags.add("--print", print, "Print each measurement: time, sub-lattice, magnetisation");
}

void Ising::prepare(Options& /*options*/) {
  require(side >= 3 && side <= 65536, "--size must be from 3 to 65536");
  tile = std::min(tile, side);
  require(tile >= 3 && tile <= 4096 && side % tile == 0,
          fmt::format("--tile must be from 3 to 4096 and divide --size {}", side));
  require(temperature > 0, "--temperature must be above 0");
  require(warm_up >= 0, "--warm-up must be 0 or more");
  grid_ = Topology::cartesian({{side / tile, true}, {side / tile, true}});
  for (std::size_t up = 0; up < up_below_.size(); ++up) {
    const double field = 2 * static_cast<double>(up) - 4;
    up_below_[up] = static_cast<std::uint64_t>(0x1p32 / (1 + std::exp(-2 * field / temperature)));
  }
}

std::string Ising::parameters() const {
  return fmt::format("--size {} --tile {} --temperature {} --warm-up {}{}", side, tile, temperature, warm_up,
                     print ? " --print" : "");
}

void Ising::init(State& state, Ctx& ctx) const {
  state.spins.assign(std::size_t{tile + 2} * (tile + 2), 1);
  schedule_update(ctx);
  ctx.send(ctx.self(), warm_up, {Message::Kind::measure});
}

void Ising::schedule_update(Ctx& ctx) const {
  const double spins = tile * tile;
  const std::uint64_t inner = ctx.random().geometric((4 * tile - 4) / spins);
  const Time delay = ctx.random().gamma(static_cast<double>(inner + 1), 1 / spins);
  ctx.send(ctx.self(), delay, {Message::Kind::update, static_cast<std::uint32_t>(inner)});
}

// True if the spin flips.
inline bool Ising::update(State& state, unsigned place, std::uint32_t chance, Ctx& ctx) const {
  std::int8_t* spin = &state.spins[place];
  const std::ptrdiff_t row = tile + 2;
  const int up = (spin[-1] + spin[1] + spin[-row] + spin[row] + 4) / 2;
  if ((chance < up_below_[up]) == (*spin > 0)) return false;
  ctx.save(*spin);
  *spin = static_cast<std::int8_t>(-*spin);
  return true;
}

void Ising::update_edge(State& state, Ctx& ctx) const {
  const unsigned last = tile - 1;
  const auto along = static_cast<unsigned>(ctx.random().below(last));
  const std::array<std::array<unsigned, 2>, 4> edges{{{0, along}, {along, last}, {last, along + 1}, {along + 1, 0}}};
  const auto [row, column] = edges[ctx.random().below(edges.size())];
  if (!update(state, place_of(row, column), static_cast<std::uint32_t>(ctx.random()()), ctx)) return;
  const auto mirror = [&](std::size_t axis, int offset, unsigned place) {
    ctx.send(grid_.shift(ctx.self(), axis, offset).value_or(0), 0, {Message::Kind::mirror, place});
  };
  if (row == 0) mirror(0, -1, place_of(tile, column));
  if (row == last) mirror(0, 1, place_of(0, column) - (tile + 2));
  if (column == 0) mirror(1, -1, place_of(row, tile));
  if (column == last) mirror(1, 1, place_of(row, 0) - 1);
}

void Ising::handle(State& state, const Message& message, Ctx& ctx) const {
  if (message.kind == Message::Kind::mirror) {
    ctx.save(state.spins[message.value]);
    state.spins[message.value] = static_cast<std::int8_t>(-state.spins[message.value]);
  } else if (message.kind == Message::Kind::measure) {
    int sum = 0;
    for (unsigned row = 0; row < tile; ++row)
      sum = std::accumulate(&state.spins[place_of(row, 0)], &state.spins[place_of(row, tile)], sum);
    const double magnetisation = static_cast<double>(sum) / (tile * tile);
    ctx.tally("magnetisation", magnetisation);
    if (print) ctx.print(fmt::format("{},{},{}", ctx.now(), ctx.self(), magnetisation));
    ctx.send(ctx.self(), 1, message);
  } else {
    Random random(ctx.random()());
    for (std::uint32_t count = 0; count < message.value; ++count) {
      const auto row = static_cast<unsigned>(1 + random.below(tile - 2));
      const std::uint64_t bits = random();
      const auto column = static_cast<unsigned>(1 + ((bits >> 32) * (tile - 2) >> 32));
      update(state, place_of(row, column), static_cast<std::uint32_t>(bits), ctx);
    }
    update_edge(state, ctx);
    schedule_update(ctx);
  }
}

Canvas Ising::canvas() const { return {side, side, {{-1, -1, {20, 40, 90}}, {1, 1, {250, 235, 200}}}}; }

void Ising::draw(LpId lp, const State& state, const Paint& paint) const {
  const std::vector<std::uint64_t> corner = grid_.coordinates(lp);
  for (unsigned row = 0; row < tile; ++row) {
    for (unsigned column = 0; column < tile; ++column) {
      paint(corner[0] * tile + row, corner[1] * tile + column, state.spins[place_of(row, column)]);
    }
  }
}

int ising_main(int argc, char** argv) { return run_main(Ising{}, argc, argv); }

}  // namespace warpline::models
