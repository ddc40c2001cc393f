#include "models/cells/ma/expression.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>

namespace warpline::cells::detail {
namespace {

using Value = ExpressionParser::Value;

constexpr unsigned deepest_nesting = 200;
constexpr unsigned longest_chain = 2000;

}  // namespace

NodeId ExpressionParser::add(Node node) {
  std::array<double, 4> known{};
  bool is_constant = node.op < Op::number;
  node.has_effects = node.op == Op::send || node.op == Op::check;
  node.is_random = node.op == Op::draw;
  for (std::size_t index = 0; index < node.operands.size(); ++index) {
    const Node& operand = nodes_[node.operands[index]];
    known[index] = operand.number;
    is_constant &= operand.op == Op::number;
    node.has_effects |= operand.has_effects;
    node.is_random |= operand.is_random;
    node.depth = std::max(node.depth, operand.depth + 1);
  }
  if (node.depth > longest_chain) tokens_.peek().place.refuse("an expression may chain 2000 operations at most");
  nodes_.push_back(is_constant ? Node{Op::number, {}, fold(node, known, source_.options.settings.tolerance)}
                               : std::move(node));
  return static_cast<NodeId>(nodes_.size() - 1);
}

NodeId ExpressionParser::check(NodeId condition, NodeId value, std::string complaint) {
  return add({.op = Op::check, .operands = {condition, value}, .text = std::move(complaint)});
}

NodeId ExpressionParser::as_number(const Value& value) {
  if (value.is_condition) tokens_.peek().place.refuse("syntax error: a condition stands where a number is needed");
  if (value.parts.size() == 1) return value.parts[0];
  return check(add({Op::equal, {value.parts.back(), number(0)}}), value.parts[0], "a whole tuple is used as a number");
}

NodeId ExpressionParser::as_condition(const Value& value) const {
  if (!value.is_condition) tokens_.peek().place.refuse("syntax error: a number stands where a condition is needed");
  return value.parts[0];
}

std::vector<NodeId> ExpressionParser::as_stored(const Value& value) {
  if (value.parts.size() > 1) return value.parts;
  std::vector<NodeId> parts{as_number(value)};
  while (parts.size() < space_.width) parts.push_back(number(0));
  return parts;
}

NodeId ExpressionParser::whole_milliseconds(NodeId delay) {
  return add({.op = Op::call, .operands = {delay}, .function = find_function("trunc")});
}

std::size_t ExpressionParser::variable_plane(const Word& name) const {
  const auto found = std::find(variables_.begin(), variables_.end(), name.text.substr(1));
  if (found == variables_.end()) name.place.refuse(fmt::format("{} is not in stateVariables", name.text));
  return (space_.ports.size() + static_cast<std::size_t>(found - variables_.begin())) * space_.width;
}

std::optional<std::size_t> ExpressionParser::port(const Word& name) const {
  const auto found = std::find(space_.ports.begin(), space_.ports.end(), name.text.substr(1));
  if (found != space_.ports.end()) return found - space_.ports.begin();
  // CD++'s name for the receiving end of the default port.
  return name.text == "~neighborchange" ? std::optional<std::size_t>(0) : std::nullopt;
}

Value ExpressionParser::any() {
  static const std::map<std::string, Op> connectives{
      {"and", Op::both}, {"or", Op::either}, {"xor", Op::exclusive}, {"imp", Op::implies}, {"eqv", Op::equivalent}};
  if (++nesting_ > deepest_nesting) tokens_.peek().place.refuse("brackets may nest 200 deep at most");
  Value value = negation();
  while (connectives.contains(tokens_.peek().text)) {
    value = {{add({connectives.at(tokens_.take().text), {as_condition(value), as_condition(negation())}})}, true};
  }
  --nesting_;
  return value;
}

Value ExpressionParser::negation() {
  unsigned negations = 0;
  while (tokens_.accept("not")) ++negations;
  Value value = comparison();
  for (; negations > 0; --negations) value = {{add({Op::negate, {as_condition(value)}})}, true};
  return value;
}

NodeId ExpressionParser::equality(const Value& a, const Value& b) {
  if (a.parts.size() == 1 && b.parts.size() == 1) return add({Op::equal, {as_number(a), as_number(b)}});
  const std::vector<NodeId> left = as_stored(a);
  const std::vector<NodeId> right = as_stored(b);
  NodeId all = number(1);
  for (std::size_t part = 0; part < left.size(); ++part)
    all = add({Op::both, {all, add({Op::equal, {left[part], right[part]}})}});
  return all;
}

Value ExpressionParser::comparison() {
  Value left = sum();
  const std::string sign = tokens_.peek().text;
  if (sign != "=" && sign != "!=" && sign.find_first_of("<>") != 0) return left;
  tokens_.take();
  const Value right = sum();
  if (sign == "=") return {{equality(left, right)}, true};
  if (sign == "!=") return {{add({Op::negate, {equality(left, right)}})}, true};
  std::vector operands{as_number(left), as_number(right)};
  if (sign[0] == '>') std::swap(operands[0], operands[1]);
  return {{add({sign.size() == 1 ? Op::less : Op::less_equal, operands})}, true};
}

Value ExpressionParser::sum() {
  Value value = product();
  while (tokens_.at("+") || tokens_.at("-")) {
    value = {{add({tokens_.take().text == "+" ? Op::add : Op::subtract, {as_number(value), as_number(product())}})}};
  }
  return value;
}

Value ExpressionParser::product() {
  Value value = element();
  while (tokens_.at("*") || tokens_.at("/")) {
    value = {{add({tokens_.take().text == "*" ? Op::multiply : Op::divide, {as_number(value), as_number(element())}})}};
  }
  return value;
}

Value ExpressionParser::element() {
  bool negative = false;
  while (tokens_.at("-") || tokens_.at("+")) negative ^= tokens_.take().text == "-";
  Value value = primary();
  if (tokens_.accept("!")) {
    const double index = tokens_.at_number() ? number_in(tokens_.take()) : -1;
    if (index < 0 || index != std::floor(index) || value.is_condition)
      tokens_.refuse("a tuple before \"!\" and a whole number after it");
    const NodeId length = value.parts.size() == 1 ? number(0) : value.parts.back();
    const NodeId is_number = add({Op::equal, {length, number(0)}});
    const NodeId part =
        value.parts[static_cast<std::size_t>(std::min(index, static_cast<double>(value.parts.size() - 1)))];
    value = {{check(add({Op::either, {is_number, add({Op::less, {number(index), length}})}}),
                    add({Op::choose, {is_number, number(undefined), part, part}}),
                    fmt::format("the tuple has no element {}", index))}};
  }
  return negative ? Value{{add({Op::subtract, {number(0), as_number(value)}})}} : value;
}

Value ExpressionParser::simple() {
  if (!tokens_.accept("{")) return element();
  Value value = any();
  tokens_.expect("}");
  return value;
}

NodeId ExpressionParser::load(const Input& input) {
  const auto bits = input.counted ? std::optional(std::bit_cast<std::uint64_t>(*input.counted)) : std::nullopt;
  const auto [entry, is_new] = known_inputs_.try_emplace({input.plane, input.neighbour, bits}, program_.inputs.size());
  if (is_new) program_.inputs.push_back(input);
  return add({.op = Op::load, .input = entry->second});
}

Value ExpressionParser::load(std::size_t plane, std::size_t neighbour) {
  Value value;
  for (std::size_t part = 0; part < space_.width; ++part) value.parts.push_back(load({plane + part, neighbour}));
  return value;
}

Value ExpressionParser::primary() {
  if (tokens_.at_number()) return {{number(source_.precision.as_single(number_in(tokens_.take())))}};
  if (tokens_.accept("?")) return {{number(undefined)}};
  if (tokens_.peek().text.starts_with('$')) return load(variable_plane(tokens_.take()), program_.own_cell);
  if (tokens_.at("[")) return tuple();
  if (!tokens_.accept("(")) return named();
  const std::size_t sign = tokens_.at("-") || tokens_.at("+") ? 1 : 0;
  if (tokens_.at_number(sign) && tokens_.at(",", sign + 1)) return cell_reference();
  Value value = any();
  tokens_.expect(")");
  return value;
}

// What is not declared is an error only if it is evaluated.
Value ExpressionParser::cell_reference() {
  const Place place = tokens_.peek().place;
  std::string text = "(";
  while (tokens_.at_number() || tokens_.at(",") || tokens_.at("-") || tokens_.at("+"))
    text += tokens_.take().text + " ";
  tokens_.expect(")");
  for (std::size_t at = 0; (at = text.find("- ", at)) != text.npos;) text.erase(at + 1, 1);
  std::string_view rest = text += ")";
  const Coordinates offset = take_coordinates(rest, place, std::nullopt);
  const Word name = tokens_.peek().text.starts_with('~') ? tokens_.take() : Word{"~out", place};
  const std::optional<std::size_t> index = port(name);
  if (!index) return failure(fmt::format("{} is not in neighborPorts", name.text));
  const auto found = std::find(space_.offsets.begin(), space_.offsets.end(), offset);
  if (found == space_.offsets.end()) return failure(fmt::format("({}) is not in neighbors", fmt::join(offset, ",")));
  return load(*index * space_.width, static_cast<std::size_t>(found - space_.offsets.begin()));
}

Value ExpressionParser::tuple() {
  Value value{{argument("[")}};
  while (tokens_.at(",")) value.parts.push_back(argument(","));
  tokens_.expect("]");
  const auto length = static_cast<double>(value.parts.size());
  value.parts.resize(space_.width, number(0));
  value.parts.back() = number(length);
  return value;
}

NodeId ExpressionParser::argument(std::string_view before) {
  tokens_.expect(before);
  return as_number(any());
}

Value ExpressionParser::count(NodeId value, std::size_t port) {
  const auto plane = static_cast<std::uint32_t>(port * space_.width);
  if (nodes_[value].op == Op::number) return {{load({plane, 0, nodes_[value].number})}};
  return {{add({.op = Op::count, .operands = {value}, .input = plane})}};
}

Value ExpressionParser::call(const Function& function) {
  Node node{.op = function.kind == Function::Kind::random ? Op::draw : Op::call, .function = &function};
  for (unsigned index = 0; index < function.arity; ++index) node.operands.push_back(argument(index == 0 ? "(" : ","));
  if (function.arity > 0 || (tokens_.at(")", 1) && tokens_.accept("("))) tokens_.expect(")");
  return {{add(std::move(node))}, function.kind == Function::Kind::predicate};
}

Value ExpressionParser::named() {
  const std::string name = tokens_.peek().text;
  if (tokens_.accept("t") || (name == "f" && !tokens_.at("(", 1) && tokens_.accept("f")))
    return {{number(name == "t" ? 1 : 0)}, true};
  if (tokens_.accept("time")) return {{add({Op::time})}};
  if (tokens_.accept("truecount")) return count(number(1), 0);
  if (tokens_.accept("falsecount")) return count(number(0), 0);
  if (tokens_.accept("undefcount")) return count(number(undefined), 0);
  if (const std::optional<double> constant = find_constant(name); constant && tokens_.accept(name))
    return {{number(*constant)}};
  if (const Function* function = find_function(name); function != nullptr && tokens_.accept(name))
    return call(*function);

  Value value;
  if (tokens_.accept("if") || tokens_.accept("ifu")) {
    tokens_.expect("(");
    std::vector operands{as_condition(any()), argument(","), argument(",")};
    operands.push_back(name == "ifu" ? argument(",") : operands.back());
    value = {{add({Op::choose, operands})}};
  } else if (tokens_.accept("cellpos")) {
    value = {{add({Op::position, {argument("(")}})}};
  } else if (tokens_.accept("statecount")) {
    const NodeId wanted = argument("(");
    const Word on = tokens_.accept(",") && tokens_.peek().text.starts_with('~') ? tokens_.take() : Word{"~out", {}};
    const std::optional<std::size_t> index = port(on);
    value = index ? count(wanted, *index) : failure(fmt::format("{} is not in neighborPorts", on.text));
  } else if (tokens_.accept("portvalue") || tokens_.accept("send")) {
    tokens_.expect("(");
    Node node{name == "send" ? Op::send : Op::port_value};
    while (!tokens_.at(",") && !tokens_.at(")") && !tokens_.at("")) node.text += tokens_.take().text;
    if (name == "send") node.operands = {argument(",")};
    value = {{add(std::move(node))}};
  } else {
    tokens_.refuse("a number, a cell, a known function or a condition");
  }
  tokens_.expect(")");
  return value;
}

}  // namespace warpline::cells::detail
