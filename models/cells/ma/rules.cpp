// Parses a section's list of rules.
#include <fmt/core.h>

#include <set>

#include "models/cells/ma/expression.hpp"

namespace warpline::cells::detail {
namespace {

class RuleParser {
 public:
  RuleParser(const Section& section, Program& program, const Space& space, const std::vector<std::string>& variables,
             const Source& source)
      : tokens_(section.all("rule"), section.place),
        program_(program),
        parser_(tokens_, program, space, variables, source),
        tolerance_(source.options.settings.tolerance) {}

  void parse() {
    // Published models have stray text after their last rule.
    while (tokens_.has_ahead("{") || tokens_.at_number()) program_.rules.push_back(rule());
  }

 private:
  CompiledRule rule() {
    CompiledRule rule;
    rule.place = tokens_.peek().place.text();
    result(rule);
    if (tokens_.at("{") && (tokens_.at(":=", 2) || tokens_.at("}", 1))) assignments(rule);
    rule.delay = parser_.whole_milliseconds(parser_.as_number(parser_.simple()));
    tokens_.expect("{");
    rule.condition = parser_.as_condition(parser_.any());
    tokens_.expect("}");
    split_condition(rule.condition, rule.conjuncts);
    return rule;
  }

  void result(CompiledRule& rule) {
    if (!tokens_.accept("{")) return rule.writes.push_back({0, parser_.as_stored(parser_.simple())});
    for (bool first = true; !tokens_.accept("}"); first = false) {
      if (tokens_.peek().text.starts_with('~')) {
        const Word name = tokens_.take();
        const std::optional<std::size_t> port = parser_.port(name);
        if (!port) name.place.refuse(fmt::format("{} is not in neighborPorts", name.text));
        rule.writes.push_back({*port, stored_value()});
        continue;
      }
      const ExpressionParser::Value value = parser_.any();
      if (first && tokens_.accept("}")) return rule.writes.push_back({0, parser_.as_stored(value)});
      if (program_.nodes[value.parts[0]].op != Op::send) tokens_.refuse("\"}\"");
      rule.sends.push_back(value.parts[0]);
      end_statement();
    }
  }

  void assignments(CompiledRule& rule) {
    for (tokens_.expect("{"); !tokens_.accept("}");) {
      if (!tokens_.peek().text.starts_with('$')) tokens_.refuse("a state variable");
      rule.assignments.push_back({parser_.variable_plane(tokens_.take()), stored_value()});
    }
  }

  std::vector<NodeId> stored_value() {
    tokens_.expect(":=");
    std::vector<NodeId> parts = parser_.as_stored(parser_.any());
    end_statement();
    return parts;
  }

  void end_statement() {
    if (!tokens_.at("}")) tokens_.expect(";");
  }

  // CD++ never short-circuits, which shows only where an operand sends or fails.
  void split_condition(NodeId id, std::vector<Conjunct>& conjuncts) const {
    const Node& node = program_.nodes[id];
    if (node.op == Op::both && !program_.nodes[node.operands[1]].has_effects) {
      split_condition(node.operands[0], conjuncts);
      split_condition(node.operands[1], conjuncts);
    } else if (node.op != Op::number || node.number != 1) {
      conjuncts.push_back(conjunct_for(id));
    }
  }

  Conjunct conjunct_for(NodeId id) const {
    const std::vector<Node>& nodes = program_.nodes;
    const bool negated = nodes[id].op == Op::negate;
    const Node& test = nodes[negated ? nodes[id].operands[0] : id];
    if (test.op != Op::equal && (negated || (test.op != Op::less && test.op != Op::less_equal))) return {id};
    const bool number_first = nodes[test.operands[0]].op == Op::number;
    const NodeId value = test.operands[number_first ? 1 : 0];
    const Node& bound = nodes[test.operands[number_first ? 0 : 1]];
    if (bound.op != Op::number || (nodes[value].op != Op::load && nodes[value].op != Op::count_known)) return {id};
    const double number = bound.number;
    if (std::isnan(number)) return test.op == Op::equal ? Conjunct{value, true, -never, never, !negated} : Conjunct{id};
    if (test.op == Op::less && number_first) return {value, true, std::nextafter(number, never), never};
    if (test.op == Op::less) return {value, true, -never, std::nextafter(number, -never)};
    // With the number first, the tolerance applies to the other side and rounds differently.
    if (number_first) return {id};
    return {value, true, test.op == Op::equal ? number - tolerance_ : -never, number + tolerance_, negated};
  }

  Tokens tokens_;
  Program& program_;
  ExpressionParser parser_;
  double tolerance_;
};

}  // namespace

std::shared_ptr<const Program> compile_rules(const Source& source, const Word& section, const Space& space,
                                             const std::vector<std::string>& variables) {
  auto program = std::make_shared<Program>();
  program->name = fmt::format("[{}] at {}", section.text, source.section(section).place.text());
  std::set<std::string> seen;
  for (const Word* name = &section; name != nullptr; name = source.section(*name).first("else")) {
    if (!seen.insert(name->text).second) name->place.refuse(fmt::format("else leads back to [{}]", name->text));
    RuleParser(source.section(*name), *program, space, variables, source).parse();
  }
  if (program->rules.empty()) source.section(section).place.refuse(fmt::format("[{}] has no rule", section.text));
  return program;
}

}  // namespace warpline::cells::detail
