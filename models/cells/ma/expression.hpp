// Parses the expressions and conditions of rules into a program's nodes, folding constants as it goes.
#pragma once

#include "models/cells/ma/program.hpp"
#include "models/cells/ma/tokens.hpp"

namespace warpline::cells::detail {

class ExpressionParser {
 public:
  /// One node, or Space::width of them for what may be a tuple. A bracket may open a number or a condition, so
  /// the two are parsed alike and told apart afterwards.
  struct Value {
    std::vector<NodeId> parts;
    bool is_condition = false;
  };

  ExpressionParser(Tokens& tokens, Program& program, const Space& space, const std::vector<std::string>& variables,
                   const Source& source)
      : tokens_(tokens),
        program_(program),
        nodes_(program.nodes),
        space_(space),
        variables_(variables),
        source_(source) {}

  Value any();
  /// A number, a constant, a tuple, or any expression in braces.
  Value simple();
  NodeId as_number(const Value& value);
  NodeId as_condition(const Value& value) const;
  std::vector<NodeId> as_stored(const Value& value);
  NodeId whole_milliseconds(NodeId delay);
  std::size_t variable_plane(const Word& name) const;
  std::optional<std::size_t> port(const Word& name) const;

 private:
  NodeId add(Node node);
  NodeId number(double value) { return add({Op::number, {}, value}); }
  NodeId check(NodeId condition, NodeId value, std::string complaint);
  Value failure(std::string complaint) { return {{check(number(0), number(0), std::move(complaint))}}; }
  NodeId equality(const Value& a, const Value& b);
  NodeId load(const Input& input);
  Value load(std::size_t plane, std::size_t neighbour);

  Value negation();
  Value comparison();
  Value sum();
  Value product();
  Value element();
  Value primary();
  Value cell_reference();
  Value tuple();
  Value named();
  Value count(NodeId value, std::size_t port);
  Value call(const Function& function);
  NodeId argument(std::string_view before);

  Tokens& tokens_;
  Program& program_;
  std::vector<Node>& nodes_;
  const Space& space_;
  const std::vector<std::string>& variables_;
  const Source& source_;
  std::map<std::tuple<std::size_t, std::size_t, std::optional<std::uint64_t>>, std::uint32_t> known_inputs_;
  unsigned nesting_ = 0;
};

}  // namespace warpline::cells::detail
