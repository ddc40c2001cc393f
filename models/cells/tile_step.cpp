#include "models/cells/tile_step.hpp"

#include <algorithm>
#include <bit>

namespace warpline::cells::detail {

TileStep::TileStep(const World& of, State& state, Ctx& ctx, std::uint32_t number, Outbox& outbox)
    : world(of),
      tile(world.tiles[ctx.self()]),
      space(world.spaces[tile.space]),
      shape(*tile.shape),
      planes(shape.planes),
      has_outlets(!tile.outlets.empty()),
      state_(state),
      ctx_(ctx),
      number_(number),
      values_(state.planes.data()),
      plane_size_(shape.positions),
      compared_(plane(space.inertial ? planes.computed : 0)),
      tolerance_(world.tolerance),
      is_plain_(space.width == 1 && world.quantum == 0),
      post_(world, ctx, number + 1),
      outbox_(outbox) {}

// Each mark, in the words from `first` to `end`, wakes the cells that read it.
std::span<std::uint32_t> TileStep::find_woken(std::ptrdiff_t first, std::ptrdiff_t end, Buffers& buffers) {
  if (buffers.positions.size() < shape.positions) buffers.positions.resize(shape.positions);
  std::uint32_t* next = buffers.positions.data();
  std::uint64_t* marks = state_.marks.data();
  ctx_.save(marks + first, static_cast<std::size_t>(end - first));
  // Where cells change at times of their own, most steps have one mark.
  if (end - first == 1 && (marks[first] & (marks[first] - 1)) == 0) {
    const std::ptrdiff_t mark = 64 * first + std::countr_zero(std::exchange(marks[first], 0));
    for (const std::ptrdiff_t distance : shape.readers) {
      const auto position = static_cast<std::size_t>(mark + distance);
      if (position >= plane_size_ || !test_bit(shape.inner, position)) continue;
      *next++ = static_cast<std::uint32_t>(position);
      // The rules would wait for each of these in turn.
      __builtin_prefetch(values_ + position);
      if (!space.inertial) continue;
      for (const std::size_t index : {planes.computed, planes.timer, planes.stamp})
        __builtin_prefetch(plane(index) + position);
    }
    return {buffers.positions.data(), next};
  }

  // Many marks shift a word at a time. The margins are for the readers that the halo would have outside the tile.
  const auto words = static_cast<std::ptrdiff_t>(shape.words());
  const std::ptrdiff_t margin = shape.farthest / 64 + 1;
  const std::ptrdiff_t low = first - margin;
  const std::ptrdiff_t high = end - shape.nearest / 64 + 2;
  buffers.woken.assign(static_cast<std::size_t>(high - low), 0);
  std::uint64_t* woken = buffers.woken.data();
  for (std::ptrdiff_t word = first; word < end; ++word) {
    const std::uint64_t bits = std::exchange(marks[word], 0);
    if (bits == 0) continue;
    for (const std::ptrdiff_t distance : shape.readers) {
      const auto at = static_cast<std::size_t>(64 * (word - low) + distance);
      woken[at / 64] |= bits << at % 64;
      woken[at / 64 + 1] |= bits >> 1 >> (63 - at % 64);
    }
  }
  for (std::ptrdiff_t word = std::max<std::ptrdiff_t>(low, 0); word < std::min(high, words); ++word) {
    for (std::uint64_t bits = woken[word - low] & shape.inner[word]; bits != 0; bits &= bits - 1)
      *next++ = static_cast<std::uint32_t>(64 * word + std::countr_zero(bits));
  }
  return {buffers.positions.data(), next};
}

// A cell with input runs the rules of one port, for its first value, in place of its own.
void TileStep::take_inputs(std::span<std::uint32_t>& woken) {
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
  std::vector<std::uint32_t> served;
  for (const Change& input : inputs) {
    if (input_ != nullptr && input_->cell == space.inputs[input.position].cell) continue;
    input_ = &space.inputs[input.position];
    const std::uint32_t position = tile.position(input_->cell);
    served.push_back(position);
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
  const auto is_served = [&](std::uint32_t position) {
    return std::binary_search(served.begin(), served.end(), position);
  };
  woken = {woken.begin(), std::remove_if(woken.begin(), woken.end(), is_served)};
}

void TileStep::evaluate(std::span<std::uint32_t> woken) {
  if (woken.empty()) return;
  if (tile.rules.size() == 1) return space.rules[tile.rules.front()]->evaluate(*this, woken);
  const auto by_rules = [&](std::uint32_t a, std::uint32_t b) { return tile.rules[a] < tile.rules[b]; };
  std::stable_sort(woken.begin(), woken.end(), by_rules);
  for (auto first = woken.begin(); first != woken.end();) {
    const auto end = std::upper_bound(first, woken.end(), *first, by_rules);
    space.rules[tile.rules[*first]]->evaluate(*this, {first, end});
    first = end;
  }
}

void TileStep::run(const World& world, State& state, Ctx& ctx, std::uint32_t number) {
  ctx.save(state.marked);
  const WordRange marked = std::exchange(state.marked, {std::numeric_limits<std::uint32_t>::max(), 0});
  std::ptrdiff_t end = std::min<std::ptrdiff_t>(marked.end, world.tiles[ctx.self()].shape->words());
  std::ptrdiff_t first = std::min<std::ptrdiff_t>(marked.first, end);
  while (first < end && state.marks[first] == 0) ++first;
  while (first < end && state.marks[end - 1] == 0) --end;
  if (first == end && state.inputs.empty()) return;
  thread_local Buffers of_thread;
  Buffers& buffers = of_thread;
  buffers.outbox.clear();
  TileStep step(world, state, ctx, number, buffers.outbox);
  std::span<std::uint32_t> woken = step.find_woken(first, end, buffers);
  if (!state.inputs.empty()) step.take_inputs(woken);
  step.evaluate(woken);
  buffers.outbox.send(step.tile, static_cast<std::uint32_t>(ctx.self()), step.post_);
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

void TileStep::feed_outlets(std::uint32_t position, Time delay, double value) {
  if (!test_bit(tile.exported, position)) return;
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
    if (!differs(write, 0, position)) continue;
    for (std::size_t part = 0; part < space.width; ++part) {
      outbox_.show(delay, {position, static_cast<std::uint32_t>(write.port * space.width + part),
                           write.value[part * write.stride]});
    }
    if (write.port == 0 && has_outlets) feed_outlets(position, delay, *write.value);
  }
}

// In a plain space the value is known to differ.
void TileStep::schedule_one(std::uint32_t position, Time delay, std::size_t port, double value) {
  if (!is_plain_) {
    const Write write{port, &value, 1};
    schedule(position, delay, {&write, 1});
  } else if (space.inertial) {
    assign(position, planes.computed + port, value);
    set_timer(position, delay);
  } else {
    outbox_.show(delay, {position, static_cast<std::uint32_t>(port), value});
    if (port == 0 && has_outlets) feed_outlets(position, delay, value);
  }
}

void TileStep::schedule_inertial(std::uint32_t position, Time delay, std::span<const Write> writes) {
  bool changed = false;
  for (const Write& write : writes) {
    if (!differs(write, planes.computed, position)) continue;
    changed = true;
    for (std::size_t part = 0; part < space.width; ++part) {
      assign(position, planes.computed + write.port * space.width + part, write.value[part * write.stride]);
    }
  }
  if (changed) set_timer(position, delay);
}

// The values go out behind the timer's stamp. A copy of the cell ignores them if it knows of a later one.
void TileStep::set_timer(std::uint32_t position, Time delay) {
  const Change stamp{position, static_cast<std::uint32_t>(planes.stamp), plane(planes.stamp)[position] + 1};
  if (plane(planes.timer)[position] > now() && test_bit(tile.exported, position)) outbox_.preempt(stamp);
  assign(position, planes.stamp, stamp.value);
  assign(position, planes.timer, now() + delay);
  outbox_.show(delay, stamp);
  for (std::uint32_t index = 0; index < planes.visible_count; ++index)
    outbox_.show(delay, {position, index, plane(planes.computed + index)[position]});
  if (has_outlets) feed_outlets(position, delay, plane(planes.computed)[position]);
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
