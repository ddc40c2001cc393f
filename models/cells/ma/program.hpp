// A section of rules, compiled: trees of operations that work on a column of cells at a time.
#pragma once

#include <array>

#include "models/cells/ma/functions.hpp"
#include "models/cells/ma/source.hpp"

namespace warpline::cells::detail {

/// A condition is a double too: 1, 0 or undefined.
enum class Op : std::uint8_t {
  // These depend on their operands alone.
  add,
  subtract,
  multiply,
  divide,
  equal,
  less,
  less_equal,
  both,
  either,
  exclusive,
  implies,
  equivalent,
  negate,
  choose,  // by a condition: for true, false and undefined
  call,
  // These do not.
  number,
  load,
  count,
  position,
  time,
  draw,
  port_value,
  send,
  check,  // fails unless its first operand is true, and gives its second
};

using NodeId = std::uint32_t;

/// A value that each cell has for the whole of a step.
struct Input {
  std::size_t plane;
  std::size_t neighbour = 0;
  std::optional<double> counted{};  // then it is how many neighbours show this
};

struct Node {
  Op op = Op::number;
  std::vector<NodeId> operands{};
  double number = 0;
  std::uint32_t input = 0;  // for a load; for a count, its plane
  const Function* function = nullptr;
  std::string text{};  // a port, or what a check says
  unsigned depth = 0;
  bool has_effects = false;  // it or an operand sends or may fail
  bool is_random = false;
};

struct Range {
  double low = 0;
  double high = 0;
  bool outside = false;  // undefined is outside any range
  bool operator==(const Range&) const = default;
};

/// A test on a cell's way to the first rule that may hold for it. It leads to a gate by its index, or to a rule.
struct Gate {
  static std::int32_t to_rule(std::size_t rule) { return ~static_cast<std::int32_t>(rule); }
  std::int32_t& if_passed() { return range.outside ? if_outside : if_inside; }
  std::int32_t& if_failed() { return range.outside ? if_inside : if_outside; }
  /// Whether the test is the same.
  bool operator==(const Gate& other) const { return input == other.input && range == other.range; }

  std::uint32_t input;
  Range range;
  std::int32_t if_inside = 0;
  std::int32_t if_outside = 0;
};

struct CompiledRule {
  struct Store {
    std::size_t index;          // a variable's first plane, or a port
    std::vector<NodeId> parts;  // Space::width of them
  };

  std::string place;
  NodeId condition = 0;
  std::vector<NodeId> conjuncts;  // what must hold besides its gates
  NodeId delay = 0;
  std::vector<Store> assignments;
  std::vector<NodeId> sends;
  std::vector<Store> writes;
};

/// A rule that its gates decide, and that only gives one port a simple value after a fixed delay, needs no batch.
struct DirectRule {
  enum class Gives : std::uint8_t { not_direct, number, input, sum };

  Gives gives = Gives::not_direct;
  std::uint32_t input = 0;
  double number = 0;
  Time delay = 0;
  std::size_t port = 0;
};

class Program final : public Rules {
 public:
  void evaluate(TileStep& step, std::span<const std::uint32_t> positions) const override;
  Time least_delay() const override;
  /// Once all the rules are in.
  void build_gates(double tolerance);

  std::string name;
  std::vector<Node> nodes;
  std::vector<CompiledRule> rules;
  std::vector<Input> inputs;
  std::size_t own_cell = 0;        // the neighbour at the zero offset
  std::vector<DirectRule> direct;  // by rule, and one past the last
  std::vector<Gate> gates;
  std::vector<std::int32_t> entries;  // where the search from each rule on starts, and from past the last
};

/// The value of an operation that depends on its operands alone.
double fold(const Node& node, const std::array<double, 4>& operands, double tolerance);

/// With the sections that its `else` leads to.
std::shared_ptr<const Program> compile_rules(const Source& source, const Word& section, const Space& space,
                                             const std::vector<std::string>& variables);

}  // namespace warpline::cells::detail
