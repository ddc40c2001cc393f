#include "models/cells/ma/gatekeeper.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <bit>

namespace warpline::cells::detail {
namespace {

/// Cells take the gates together, with no branch to mispredict, where this many lie within 64 positions.
constexpr std::size_t least_together = 16;

/// Those of the bits, of which there must be one, whose values lie from `low` to `high`.
std::uint64_t within(const double* values, std::uint64_t bits, double low, double high) {
  const int first = std::countr_zero(bits);
  int end = 64 - std::countl_zero(bits);
  std::uint64_t inside = 0;
#ifdef __SSE2__
  const auto pair_at = [&](int at) {
    const __m128d pair = _mm_loadu_pd(values + at);
    return _mm_castpd_ps(_mm_and_pd(_mm_cmple_pd(_mm_set1_pd(low), pair), _mm_cmple_pd(pair, _mm_set1_pd(high))));
  };
  for (; end - first >= 4; end -= 4) {
    const __m128 four = _mm_shuffle_ps(pair_at(end - 4), pair_at(end - 2), _MM_SHUFFLE(2, 0, 2, 0));
    inside = inside << 4 | static_cast<unsigned>(_mm_movemask_ps(four));
  }
#endif
  while (end-- > first) inside = inside << 1 | ((low <= values[end]) & (values[end] <= high));
  return inside << first & bits;
}

}  // namespace

void Gatekeeper::start(const Program& program, TileStep& step, Inputs& inputs) {
  program_ = &program;
  step_ = &step;
  inputs_ = &inputs;
}

// What leaves through links must go in the order of the rules.
inline bool Gatekeeper::applies(const DirectRule& rule) const {
  return rule.gives != DirectRule::Gives::not_direct && !step_->has_outlets;
}

inline void Gatekeeper::apply(const DirectRule& rule, std::uint32_t position) {
  double value = rule.gives == DirectRule::Gives::number ? rule.number : inputs_->of(rule.input)[position];
  if (rule.gives == DirectRule::Gives::sum) value = bounded(value + rule.number);
  step_->settle(position, rule.delay, rule.port, value);
}

bool Gatekeeper::admit_each(std::int32_t entry, std::span<const std::uint32_t> positions, std::uint32_t* rules) {
  const Gate* gates = program_->gates.data();
  const DirectRule* direct = program_->direct.data();
  bool any_left = false;
  for (const std::uint32_t position : positions) {
    std::int32_t next = entry;
    while (next >= 0) {
      const Gate& gate = gates[next];
      const double value = inputs_->of(gate.input)[position];
      next = gate.range.low <= value && value <= gate.range.high ? gate.if_inside : gate.if_outside;
    }
    if (applies(direct[~next])) {
      apply(direct[~next], position);
      *rules++ = done;
    } else {
      any_left = true;
      *rules++ = ~next;
    }
  }
  return any_left;
}

// Every gate leads to an earlier one or to a rule, which is negative, so one pass downward takes in them all.
bool Gatekeeper::admit_together(std::int32_t entry, std::span<const std::uint32_t> positions, std::uint32_t* rules) {
  const auto ends = static_cast<std::int32_t>(program_->rules.size() + 1);
  arrivals_.assign(ends + program_->gates.size(), 0);
  std::uint64_t* arrivals = arrivals_.data() + ends;
  const std::uint32_t first = positions.front();
  std::uint64_t all = 0;
  for (const std::uint32_t position : positions) all |= std::uint64_t{1} << (position - first);
  arrivals[entry] = all;
  for (std::int32_t index = entry; index >= 0; --index) {
    if (arrivals[index] == 0) continue;
    const Gate& gate = program_->gates[index];
    const std::uint64_t inside =
        within(inputs_->of(gate.input) + first, arrivals[index], gate.range.low, gate.range.high);
    arrivals[gate.if_inside] |= inside;
    arrivals[gate.if_outside] |= arrivals[index] & ~inside;
  }

  std::array<std::uint32_t, 64> rule_at;
  std::uint64_t left = 0;
  for (std::int32_t rule = 0; rule < ends; ++rule) {
    std::uint64_t bits = arrivals[Gate::to_rule(rule)];
    if (bits == 0) continue;
    const DirectRule& direct = program_->direct[rule];
    if (!applies(direct)) {
      for (left |= bits; bits != 0; bits &= bits - 1) rule_at[std::countr_zero(bits)] = rule;
      continue;
    }
    // Most cells are given the value that they have.
    const double* old = step_->compared(direct.port);
    if (direct.gives == DirectRule::Gives::input && inputs_->of(direct.input) == old) continue;
    if (direct.gives == DirectRule::Gives::number) bits &= ~within(old + first, bits, direct.number, direct.number);
    for (; bits != 0; bits &= bits - 1) apply(direct, first + std::countr_zero(bits));
  }
  if (left == 0) {
    std::fill_n(rules, positions.size(), done);
    return false;
  }
  for (const std::uint32_t position : positions)
    *rules++ = (left >> (position - first) & 1) != 0 ? rule_at[position - first] : done;
  return true;
}

bool Gatekeeper::admit(std::size_t rule, std::span<const std::uint32_t> positions, std::uint32_t* rules) {
  bool any_left = false;
  const std::int32_t entry = program_->entries[rule];
  for (std::size_t count = 0; !positions.empty(); positions = positions.subspan(count), rules += count) {
    count = std::min(least_together, positions.size());
    const std::uint32_t end = positions.front() + 64;
    if (count == least_together && positions[count - 1] < end) {
      while (count < positions.size() && positions[count] < end) ++count;
      any_left |= admit_together(entry, positions.first(count), rules);
    } else {
      any_left |= admit_each(entry, positions.first(count), rules);
    }
  }
  return any_left;
}

}  // namespace warpline::cells::detail
