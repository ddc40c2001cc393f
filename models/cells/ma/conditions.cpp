// Turns the rules' conditions into one graph of gates, as far as they only ask whether values lie in ranges.
#include <algorithm>

#include "models/cells/ma/program.hpp"

namespace warpline::cells::detail {
namespace {

/// Holds if any of its gates does.
using Clause = std::vector<Gate>;

class ConditionSplitter {
 public:
  ConditionSplitter(const std::vector<Node>& nodes, double tolerance) : nodes_(nodes), tolerance_(tolerance) {}

  /// What is not among the clauses goes into the rule's conjuncts.
  std::vector<Clause> split(CompiledRule& rule) const {
    std::vector<Clause> clauses;
    split(rule.condition, rule, clauses);
    return clauses;
  }

 private:
  // CD++ never short-circuits, which shows only where an operand sends or fails. Gates are tested first, so such a
  // rule has none.
  void split(NodeId id, CompiledRule& rule, std::vector<Clause>& clauses) const {
    const Node& node = nodes_[id];
    Clause clause;
    if (node.op == Op::both && !nodes_[node.operands[1]].has_effects) {
      split(node.operands[0], rule, clauses);
      split(node.operands[1], rule, clauses);
    } else if (!nodes_[rule.condition].has_effects && add_gates(id, clause)) {
      if (clauses.empty() || !narrow(clauses.back(), clause)) clauses.push_back(std::move(clause));
    } else if (node.op != Op::number || node.number != 1) {
      rule.conjuncts.push_back(id);
    }
  }

  /// Joins two ranges of one value.
  static bool narrow(Clause& first, const Clause& second) {
    if (first.size() != 1 || second.size() != 1 || first[0].input != second[0].input) return false;
    Range& a = first[0].range;
    const Range& b = second[0].range;
    if (a.outside || b.outside) return false;
    a = {std::max(a.low, b.low), std::min(a.high, b.high)};
    return true;
  }

  bool add_gates(NodeId id, Clause& clause) const {
    const Node& node = nodes_[id];
    if (node.op == Op::either) return add_gates(node.operands[0], clause) && add_gates(node.operands[1], clause);
    const bool negated = node.op == Op::negate;
    const Node& test = negated ? nodes_[node.operands[0]] : node;
    if (test.op != Op::equal && (negated || (test.op != Op::less && test.op != Op::less_equal))) return false;
    const bool number_first = nodes_[test.operands[0]].op == Op::number;
    const Node& value = nodes_[test.operands[number_first ? 1 : 0]];
    const Node& bound = nodes_[test.operands[number_first ? 0 : 1]];
    if (bound.op != Op::number || value.op != Op::load) return false;
    const std::optional<Range> range = range_for(test.op, bound.number, number_first, negated);
    if (range) clause.push_back({value.input, *range});
    return range.has_value();
  }

  std::optional<Range> range_for(Op test, double number, bool number_first, bool negated) const {
    if (std::isnan(number)) return test == Op::equal ? std::optional(Range{-never, never, !negated}) : std::nullopt;
    if (test == Op::less && number_first) return Range{std::nextafter(number, never), never};
    if (test == Op::less) return Range{-never, std::nextafter(number, -never)};
    if (!number_first) return Range{test == Op::equal ? number - tolerance_ : -never, number + tolerance_, negated};
    // With the number first, the tolerance applies to the other side and rounds differently.
    return std::nullopt;
  }

  const std::vector<Node>& nodes_;
  double tolerance_;
};

}  // namespace

// Rules in a row often start with the same clauses. A cell does not repeat those that it has passed, and skips the
// rules that share one that it has failed.
void Program::build_gates(double tolerance) {
  entries.assign(rules.size() + 1, Gate::to_rule(rules.size()));
  std::vector<Clause> next_rule;
  for (std::size_t rule = rules.size(); rule-- > 0;) {
    std::vector<Clause> clauses = ConditionSplitter(nodes, tolerance).split(rules[rule]);
    const auto shared = static_cast<std::size_t>(
        std::mismatch(clauses.begin(), clauses.end(), next_rule.begin(), next_rule.end()).first - clauses.begin());
    const std::int32_t past_shared = shared == 0 ? entries[rule + 1] : next_rule[shared - 1].back().if_passed();
    entries[rule] = Gate::to_rule(rule);
    for (std::size_t index = clauses.size(); index-- > 0;) {
      std::int32_t otherwise = index < shared ? next_rule[index].back().if_failed() : past_shared;
      for (auto gate = clauses[index].rbegin(); gate != clauses[index].rend(); ++gate) {
        gate->if_passed() = entries[rule];
        gate->if_failed() = std::exchange(otherwise, static_cast<std::int32_t>(gates.size()));
        gates.push_back(*gate);
      }
      entries[rule] = otherwise;
    }
    next_rule = std::move(clauses);
  }
}

}  // namespace warpline::cells::detail
