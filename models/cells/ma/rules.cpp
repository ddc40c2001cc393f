// Parses a section's list of rules.
#include <fmt/format.h>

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
        parser_(tokens_, program, space, variables, source) {}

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

  Tokens tokens_;
  Program& program_;
  ExpressionParser parser_;
};

DirectRule as_direct(const CompiledRule& rule, const std::vector<Node>& nodes) {
  const Node& delay = nodes[rule.delay];
  if (!rule.conjuncts.empty() || !rule.assignments.empty() || !rule.sends.empty() || rule.writes.size() != 1 ||
      rule.writes[0].parts.size() != 1 || delay.op != Op::number || !(delay.number >= 0))
    return {};
  const auto giving = [&](DirectRule::Gives what, const Node& load, const Node& number) {
    return DirectRule{what, load.input, number.number, delay.number, rule.writes[0].index};
  };
  const Node& value = nodes[rule.writes[0].parts[0]];
  if (value.op == Op::number) return giving(DirectRule::Gives::number, value, value);
  if (value.op == Op::load) return giving(DirectRule::Gives::input, value, value);
  if (value.op != Op::add) return {};
  const bool number_first = nodes[value.operands[0]].op == Op::number;
  const Node& load = nodes[value.operands[number_first ? 1 : 0]];
  const Node& number = nodes[value.operands[number_first ? 0 : 1]];
  return load.op == Op::load && number.op == Op::number ? giving(DirectRule::Gives::sum, load, number) : DirectRule{};
}

}  // namespace

std::shared_ptr<const Program> compile_rules(const Source& source, const Word& section, const Space& space,
                                             const std::vector<std::string>& variables) {
  auto program = std::make_shared<Program>();
  program->name = fmt::format("[{}] at {}", section.text, source.section(section).place.text());
  const auto own_cell = std::find(space.offsets.begin(), space.offsets.end(), Coordinates(space.extents.size()));
  program->own_cell = static_cast<std::uint32_t>(own_cell - space.offsets.begin());
  std::set<std::string> seen;
  for (const Word* name = &section; name != nullptr; name = source.section(*name).first("else")) {
    if (!seen.insert(name->text).second) name->place.refuse(fmt::format("else leads back to [{}]", name->text));
    RuleParser(source.section(*name), *program, space, variables, source).parse();
  }
  if (program->rules.empty()) source.section(section).place.refuse(fmt::format("[{}] has no rule", section.text));
  program->build_gates(source.options.settings.tolerance);
  for (const CompiledRule& rule : program->rules) program->direct.push_back(as_direct(rule, program->nodes));
  program->direct.emplace_back();
  return program;
}

}  // namespace warpline::cells::detail
