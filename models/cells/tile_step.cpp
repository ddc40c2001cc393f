#include "models/cells/tile_step.hpp"

#include <algorithm>
#include <bit>

namespace warpline::cells::detail {

TileStep::TileStep(const World& of, State& state, Ctx& ctx, std::uint32_t number)
    : world(of),
      tile(world.tiles[ctx.self()]),
      space(world.spaces[tile.space]),
      shape(*tile.shape),
      planes(space, world.lists),
      state_(state),
      ctx_(ctx),
      number_(number),
      values_(state.planes.data()),
      compared_(plane(space.inertial ? planes.computed : 0)),
      is_plain_(space.width == 1 && world.quantum == 0),
      post_(world, ctx, number + 1) {}

// A cell is woken by a value at any of its neighbours' distances, so each distance shifts the marks by a word at a
// time.
void TileStep::find_woken(std::vector<std::uint64_t>& woken, std::uint32_t& low, std::uint32_t& high) {
  const auto words = static_cast<std::ptrdiff_t>(shape.words());
  std::uint64_t* marks = state_.marks.data();
  const std::ptrdiff_t first = std::find_if(marks, marks + words, [](std::uint64_t word) { return word != 0; }) - marks;
  std::ptrdiff_t end = words;
  while (end > first && marks[end - 1] == 0) --end;
  if (first == end) return;
  const auto [nearest, farthest] = std::minmax_element(shape.distances.begin(), shape.distances.end());
  low = static_cast<std::uint32_t>(std::clamp<std::ptrdiff_t>(first + (-*farthest >> 6), 0, words));
  high = static_cast<std::uint32_t>(std::clamp<std::ptrdiff_t>(end + (-*nearest >> 6) + 1, low, words));
  std::fill(woken.begin() + low, woken.begin() + high, 0);
  ctx_.save(marks + first, static_cast<std::size_t>(end - first));
  for (std::ptrdiff_t word = first; word < end; ++word) {
    const std::uint64_t bits = std::exchange(marks[word], 0);
    if (bits == 0) continue;
    for (const std::ptrdiff_t distance : shape.distances) {
      const std::ptrdiff_t to = word + (-distance >> 6);
      const auto shift = static_cast<unsigned>(-distance & 63);
      if (to >= 0 && to < words) woken[to] |= bits << shift;
      if (shift != 0 && to + 1 >= 0 && to + 1 < words) woken[to + 1] |= bits >> (64 - shift);
    }
  }
}

// A cell with input runs the rules of one port, for its first value, in place of its own.
void TileStep::take_inputs(std::vector<std::uint64_t>& woken) {
  ctx_.save(state_.inputs);
  std::vector<Change> inputs = std::exchange(state_.inputs, {});
  const auto place = [&](const Change& input) {
    return std::tie(space.inputs[input.position].cell, space.inputs[input.position].port);
  };
  std::stable_sort(inputs.begin(), inputs.end(), [&](const Change& a, const Change& b) { return place(a) < place(b); });
  for (const Change& input : inputs) {
    double& last = values_[planes.count * shape.positions + input.position];
    ctx_.save(last);
    last = input.value;
  }
  for (const Change& input : inputs) {
    if (input_ != nullptr && input_->cell == space.inputs[input.position].cell) continue;
    input_ = &space.inputs[input.position];
    const std::uint32_t position = tile.position(input_->cell);
    woken[position / 64] &= ~(std::uint64_t{1} << position % 64);
    if (input_->rules) {
      space.rules[*input_->rules]->evaluate(*this, {&position, 1});
    } else {
      std::vector<double> value(space.width);
      value[0] = input.value;
      const Write write{0, value.data(), 1};
      settle(position, space.default_delay, {&write, 1});
    }
  }
  input_ = nullptr;
}

void TileStep::run() {
  thread_local std::pair<std::vector<std::uint64_t>, std::vector<std::uint32_t>> buffers;
  std::vector<std::uint64_t>& woken = buffers.first;  // meaningful from word `low` up to `high`
  std::vector<std::uint32_t>& positions = buffers.second;
  woken.resize(std::max(woken.size(), shape.words()));
  std::uint32_t low = 0;
  std::uint32_t high = 0;
  find_woken(woken, low, high);
  if (!state_.inputs.empty()) take_inputs(woken);
  positions.clear();
  for (std::uint32_t word = low; word < high; ++word) {
    for (std::uint64_t bits = woken[word] & shape.inner[word]; bits != 0; bits &= bits - 1) {
      positions.push_back(64 * word + static_cast<std::uint32_t>(std::countr_zero(bits)));
    }
  }

  const auto rules_of = [&](std::uint32_t position) { return tile.rules[tile.rules.size() == 1 ? 0 : position]; };
  const auto by_rules = [&](std::uint32_t a, std::uint32_t b) { return rules_of(a) < rules_of(b); };
  if (tile.rules.size() > 1) std::stable_sort(positions.begin(), positions.end(), by_rules);
  for (auto first = positions.begin(); first != positions.end();) {
    const auto end = std::upper_bound(first, positions.end(), *first, by_rules);
    space.rules[rules_of(*first)]->evaluate(*this, {first, end});
    first = end;
  }

  for (auto& [to, changes] : preemptions_) post_.send(to, 0, Message::Kind::preempt, std::move(changes));
  for (auto& [when_and_where, changes] : shows_) {
    post_.send(when_and_where.second, when_and_where.first, Message::Kind::show, std::move(changes));
    post_.wake(when_and_where.second, when_and_where.first);
  }
}

std::int64_t TileStep::coordinate(std::uint32_t position, std::size_t axis) const {
  auto cell = static_cast<std::int64_t>(tile.cell(position));
  for (std::size_t later = axis + 1; later < space.extents.size(); ++later) cell /= space.extents[later];
  return cell % space.extents.at(axis);
}

Random TileStep::random(std::uint32_t position, std::uint64_t use) const {
  std::uint64_t seed = world.seed;
  for (const std::uint64_t part : {tile.cell(position) + (std::uint64_t{tile.space} << 32),
                                   std::bit_cast<std::uint64_t>(now()), number_ + (use << 32)}) {
    seed = Random(seed)() ^ part;
  }
  return Random(Random(seed)());
}

void TileStep::assign(std::uint32_t position, std::size_t index, double value) {
  double& stored = values_[index * shape.positions + position];
  if (std::bit_cast<std::uint64_t>(stored) == std::bit_cast<std::uint64_t>(value)) return;
  ctx_.save(stored);
  stored = value;
}

bool TileStep::differs(const Write& write, std::size_t from_plane, std::uint32_t position) const {
  const auto cut = [&](double value) {
    return world.quantum == 0 ? value : std::trunc(value / world.quantum) * world.quantum;
  };
  for (std::size_t part = 0; part < space.width; ++part) {
    const double old = plane(from_plane + write.port * space.width + part)[position];
    const double value = write.value[part * write.stride];
    const bool is_length = part != 0 && part + 1 == space.width;
    if (is_length ? old != value : !is_equal(cut(value), cut(old), world.tolerance)) return true;
  }
  return false;
}

std::span<const Tile::Mirror> TileStep::mirrors(std::uint32_t position) const {
  if (!test_bit(tile.exported, position)) return {};
  const auto [first, end] = std::equal_range(tile.mirrors.begin(), tile.mirrors.end(), Tile::Mirror{position, 0, 0},
                                             [](const auto& a, const auto& b) { return a.source < b.source; });
  return {first, end};
}

void TileStep::queue(Time delay, const Change& change) {
  if (delay != last_delay_) last_shows_ = &shows_[{last_delay_ = delay, ctx_.self()}];
  if (last_shows_->empty()) last_shows_->reserve(4);
  last_shows_->push_back(change);
  for (const Tile::Mirror& mirror : mirrors(change.position)) {
    shows_[{delay, mirror.tile}].push_back({mirror.position, change.plane, change.value});
  }
}

void TileStep::feed_outlets(std::uint32_t position, Time delay, double value) {
  if (tile.outlets.empty() || !test_bit(tile.exported, position)) return;
  for (std::size_t index = 0; index < tile.outlets.size(); ++index) {
    if (tile.outlets[index].position != position) continue;
    EventHandle& sent = state_.sent_ahead[index];
    if (space.inertial) post_.withdraw(sent);
    ctx_.save(sent);
    sent = post_.input(tile.outlets[index].target, delay, value);
  }
}

void TileStep::schedule(std::uint32_t position, Time delay, std::span<const Write> writes) {
  if (space.inertial) return schedule_inertial(position, delay, writes);
  for (const Write& write : writes) {
    if (!(is_plain_ && writes.size() == 1) && !differs(write, 0, position)) continue;
    for (std::size_t part = 0; part < space.width; ++part) {
      queue(delay,
            {position, static_cast<std::uint32_t>(write.port * space.width + part), write.value[part * write.stride]});
    }
    if (write.port == 0) feed_outlets(position, delay, *write.value);
  }
}

// The values go out behind the timer's stamp. A copy of the cell ignores them if it knows of a later one.
void TileStep::schedule_inertial(std::uint32_t position, Time delay, std::span<const Write> writes) {
  bool changed = false;
  for (const Write& write : writes) {
    if (!differs(write, planes.computed, position)) continue;
    changed = true;
    for (std::size_t part = 0; part < space.width; ++part) {
      assign(position, planes.computed + write.port * space.width + part, write.value[part * write.stride]);
    }
  }
  if (!changed) return;
  const Change stamp{position, static_cast<std::uint32_t>(planes.stamp), plane(planes.stamp)[position] + 1};
  if (plane(planes.timer)[position] > now()) {
    for (const Tile::Mirror& mirror : mirrors(position))
      preemptions_[mirror.tile].push_back({mirror.position, stamp.plane, stamp.value});
  }
  assign(position, planes.stamp, stamp.value);
  assign(position, planes.timer, now() + delay);
  queue(delay, stamp);
  for (std::uint32_t index = 0; index < planes.visible_count; ++index)
    queue(delay, {position, index, plane(planes.computed + index)[position]});
  feed_outlets(position, delay, plane(planes.computed)[position]);
}

bool TileStep::emit(std::uint32_t position, const std::string& port, double value) {
  const auto found = space.outputs.find({tile.cell(position), port});
  if (found == space.outputs.end()) return false;
  for (const Target& target : found->second) post_.input(target, 0, value);
  return true;
}

double TileStep::port_value(std::uint32_t position, const std::string& port) const {
  const std::string& wanted = port == "thisport" && input_ != nullptr ? input_->port : port;
  const auto found = space.input_index.find({tile.cell(position), wanted});
  return found == space.input_index.end() ? undefined : plane(planes.count)[found->second];
}

std::string TileStep::describe(std::uint32_t position) const {
  return "cell " + space.cell_name(tile.cell(position), ',');
}

}  // namespace warpline::cells::detail
