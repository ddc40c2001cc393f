// Runs the rules that the gatekeeper leaves, over batches of cells. Each operation is one tight loop, which the
// compiler turns into vector instructions, and each part of a condition narrows the batch for the next.
#include <fmt/format.h>

#include <algorithm>

#include "models/cells/ma/gatekeeper.hpp"

namespace warpline::cells::detail {
namespace {

constexpr std::size_t batch_size = 256;
using Column = std::array<double, batch_size>;
/// Indices into the batch.
using Selection = std::span<const std::uint8_t>;

double truth(bool holds) { return holds ? 1 : 0; }
/// For a comparison with an undefined side.
double unordered(double a, double b, double if_both) { return std::isnan(a) && std::isnan(b) ? if_both : undefined; }

/// Calls `apply` with the operation as a function of two doubles.
template <class Apply>
void with_binary(Op op, double tolerance, Apply apply) {
  switch (op) {
    case Op::add: return apply([](double a, double b) { return bounded(a + b); });
    case Op::subtract: return apply([](double a, double b) { return bounded(a - b); });
    case Op::multiply: return apply([](double a, double b) { return bounded(a * b); });
    case Op::divide:
      return apply([=](double a, double b) { return std::abs(b) <= tolerance ? undefined : bounded(a / b); });
    case Op::equal: return apply([=](double a, double b) { return truth(is_equal(a, b, tolerance)); });
    case Op::less:
      return apply([](double a, double b) { return std::isunordered(a, b) ? unordered(a, b, 0) : truth(a < b); });
    case Op::less_equal:
      return apply(
          [=](double a, double b) { return std::isunordered(a, b) ? unordered(a, b, 1) : truth(a <= b + tolerance); });
    case Op::both: return apply([](double a, double b) { return a == 0 || b == 0 ? 0 : a * b; });
    case Op::either: return apply([](double a, double b) { return a == 1 || b == 1 ? 1 : a + b; });
    case Op::exclusive: return apply([](double a, double b) { return std::abs(a - b); });
    case Op::implies: return apply([](double a, double b) { return a == 0 || b == 1 ? 1 : 1 - a + b; });
    case Op::equivalent: return apply([](double a, double b) { return truth(is_equal(a, b, 0)); });
    default: return apply([](double a, double) { return 1 - a; });
  }
}

double choose(double condition, double yes, double no, double neither) {
  return condition == 1 ? yes : condition == 0 ? no : neither;
}

/// What a thread keeps from step to step.
struct Workspace {
  std::vector<std::unique_ptr<Column>> stack;
  std::vector<double> results;
  std::vector<TileStep::Write> writes;
  Inputs inputs;
  Gatekeeper gatekeeper;
};

class Evaluation {
 public:
  Evaluation(const Program& program, TileStep& step, std::span<const std::uint32_t> positions, Workspace& space)
      : program_(program), step_(step), positions_(positions), tolerance_(step.world.tolerance), workspace_(space) {}

  /// From the rule that each cell has come to. Rules take their turns in order, which is the order of what they send.
  void run(std::uint32_t* next_rule) {
    std::array<std::uint8_t, batch_size> chosen;
    while (true) {
      std::uint32_t turn = Gatekeeper::done;
      for (std::size_t cell = 0; cell < positions_.size(); ++cell) turn = std::min(turn, next_rule[cell]);
      if (turn == Gatekeeper::done) return;
      Selection cells = waiting_for(turn, next_rule, chosen.data());
      if (turn == program_.rules.size()) return complain(cells);
      const std::size_t candidates = cells.size();
      rule_ = &program_.rules[turn];
      for (const NodeId conjunct : rule_->conjuncts) {
        if (!cells.empty()) cells = filter(conjunct, cells, chosen.data());
      }
      if (!cells.empty()) apply(*rule_, cells);
      for (const std::uint8_t cell : cells) next_rule[cell] = Gatekeeper::done;
      if (cells.size() != candidates) pass_on(turn + 1, waiting_for(turn, next_rule, chosen.data()), next_rule);
    }
  }

 private:
  /// Columns from a stack that the thread keeps, free again at the end of the scope.
  class Scratch {
   public:
    explicit Scratch(Evaluation& owner) : owner_(owner), outer_(owner.used_) {}
    ~Scratch() { owner_.used_ = outer_; }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;

    double* column() {
      auto& stack = owner_.workspace_.stack;
      if (owner_.used_ == stack.size()) stack.push_back(std::make_unique<Column>());
      return stack[owner_.used_++]->data();
    }
    const double* of(NodeId id, Selection cells) {
      double* result = column();
      owner_.compute(id, cells, result);
      return result;
    }

   private:
    Evaluation& owner_;
    std::size_t outer_;
  };

  Selection waiting_for(std::uint32_t rule, const std::uint32_t* next_rule, std::uint8_t* chosen) const {
    std::size_t count = 0;
    for (std::size_t cell = 0, end = positions_.size(); cell < end; ++cell) {
      chosen[count] = static_cast<std::uint8_t>(cell);
      count += next_rule[cell] == rule ? 1 : 0;
    }
    return {chosen, count};
  }

  void pass_on(std::uint32_t rule, Selection cells, std::uint32_t* next_rule) {
    std::array<std::uint32_t, batch_size> positions;
    std::array<std::uint32_t, batch_size> rules;
    for (std::size_t index = 0; index < cells.size(); ++index) positions[index] = positions_[cells[index]];
    workspace_.gatekeeper.admit(rule, {positions.data(), cells.size()}, rules.data());
    for (std::size_t index = 0; index < cells.size(); ++index) next_rule[cells[index]] = rules[index];
  }

  [[noreturn]] void fail(std::uint8_t cell, std::string_view cause) const {
    throw std::runtime_error(
        fmt::format("{}, in the rule at {}: {}", step_.describe(positions_[cell]), rule_->place, cause));
  }

  Selection filter(NodeId condition, Selection cells, std::uint8_t* kept) {
    Scratch scratch(*this);
    const double* holds = scratch.of(condition, cells);
    std::size_t count = 0;
    for (std::size_t index = 0; index < cells.size(); ++index) {
      kept[count] = cells[index];
      count += holds[index] > 0 ? 1 : 0;
    }
    return {kept, count};
  }

  void apply(const CompiledRule& rule, Selection cells) {
    Scratch scratch(*this);
    const double* delays = scratch.of(rule.delay, cells);
    for (const CompiledRule::Store& assignment : rule.assignments) {
      Scratch parts(*this);
      std::vector<const double*> values;
      for (const NodeId part : assignment.parts) values.push_back(parts.of(part, cells));
      for (std::size_t part = 0; part < values.size(); ++part) {
        for (std::size_t index = 0; index < cells.size(); ++index)
          step_.assign(positions_[cells[index]], assignment.index + part, values[part][index]);
      }
    }
    for (const NodeId send : rule.sends) Scratch(*this).of(send, cells);

    std::vector<double>& results = workspace_.results;
    std::vector<TileStep::Write>& buffer = workspace_.writes;
    results.resize(std::max(results.size(), rule.writes.size() * step_.space.width * batch_size));
    buffer.clear();
    double* column = results.data();
    for (const CompiledRule::Store& write : rule.writes) {
      buffer.push_back({write.index, column, batch_size});
      for (const NodeId part : write.parts) compute(part, cells, std::exchange(column, column + batch_size));
    }
    const std::span writes(buffer);
    for (std::size_t index = 0; index < cells.size(); ++index) {
      if (!(delays[index] >= 0))
        fail(cells[index], std::isnan(delays[index]) ? "the delay is undefined" : "the delay is negative");
      step_.settle(positions_[cells[index]], delays[index], writes);
      for (TileStep::Write& write : writes) ++write.value;
    }
  }

  // CD++ lets a cell stand if a condition was undefined or left to chance, and stops otherwise.
  void complain(Selection cells) {
    for (const std::uint8_t& cell : cells) {
      const bool excused = std::any_of(program_.rules.begin(), program_.rules.end(), [&](const CompiledRule& rule) {
        muted_ = true;
        return program_.nodes[rule.condition].is_random || std::isnan(*Scratch(*this).of(rule.condition, {&cell, 1}));
      });
      const std::string text = fmt::format("{}: no rule of {} holds", step_.describe(positions_[cell]), program_.name);
      if (!excused) throw std::runtime_error(text);
      if (&cell == cells.data()) step_.warn(text);
    }
  }

  void compute(NodeId id, Selection cells, double* out) {
    const Node& node = program_.nodes[id];
    const auto each = [&](auto value) {
      for (std::size_t index = 0; index < cells.size(); ++index) out[index] = value(index);
    };
    if (node.op == Op::number) return void(std::fill_n(out, cells.size(), node.number));
    if (node.op == Op::load) {
      const double* values = workspace_.inputs.of(node.input);
      return each([&](std::size_t index) { return values[positions_[cells[index]]]; });
    }
    if (!node.operands.empty()) compute(node.operands[0], cells, out);
    if (node.op > Op::negate) return compute_uncommon(id, cells, out);
    const Node& right = program_.nodes[node.operands.back()];
    if (right.op == Op::number || node.op == Op::negate) {
      const double b = right.number;
      return with_binary(node.op, tolerance_,
                         [&](auto op) { each([&](std::size_t index) { return op(out[index], b); }); });
    }
    Scratch scratch(*this);
    const double* b = scratch.of(node.operands[1], cells);
    with_binary(node.op, tolerance_,
                [&](auto op) { each([&](std::size_t index) { return op(out[index], b[index]); }); });
  }

  // The first operand is in `out`.
  void compute_uncommon(NodeId id, Selection cells, double* out) {
    const Node& node = program_.nodes[id];
    Scratch scratch(*this);
    std::array<const double*, 4> columns{out};
    for (std::size_t operand = 1; operand < node.operands.size(); ++operand) {
      const bool repeats = operand > 1 && node.operands[operand] == node.operands[operand - 1];
      columns[operand] = repeats ? columns[operand - 1] : scratch.of(node.operands[operand], cells);
    }
    for (std::size_t index = 0; index < cells.size(); ++index) {
      std::array<double, 4> operands{};
      for (std::size_t operand = 0; operand < node.operands.size(); ++operand)
        operands[operand] = columns[operand][index];
      out[index] = node.op < Op::number ? fold(node, operands, tolerance_)
                                        : compute_one(id, cells[index], operands[0], operands[1]);
    }
  }

  double compute_one(NodeId id, std::uint8_t cell, double a, double b) {
    const Node& node = program_.nodes[id];
    const std::uint32_t position = positions_[cell];
    switch (node.op) {
      case Op::count: return workspace_.inputs.count_around(node.input, position, a);
      case Op::position:
        if (!(a >= 0 && a < static_cast<double>(step_.space.extents.size())))
          fail(cell, fmt::format("there is no cellpos({})", a));
        return static_cast<double>(step_.coordinate(position, static_cast<std::size_t>(a)));
      case Op::time: return step_.now();
      case Op::draw: {
        Random random = step_.random(position, id);
        return (*node.function)(a, b, random);
      }
      case Op::port_value: return step_.port_value(position, node.text);
      case Op::send:
        if (!muted_ && !step_.emit(position, node.text, a))
          fail(cell, fmt::format("no link gives it a port {} to send on", node.text));
        return 0;
      default:
        if (a != 1) fail(cell, node.text);
        return b;
    }
  }

  const Program& program_;
  TileStep& step_;
  std::span<const std::uint32_t> positions_;
  const double tolerance_;
  const CompiledRule* rule_ = nullptr;
  bool muted_ = false;
  Workspace& workspace_;
  std::size_t used_ = 0;
};

}  // namespace

double fold(const Node& node, const std::array<double, 4>& operands, double tolerance) {
  const auto [a, b, c, d] = operands;
  if (node.op == Op::choose) return choose(a, b, c, d);
  Random unused;
  if (node.op == Op::call) return (*node.function)(a, b, unused);
  double result = 0;
  with_binary(node.op, tolerance, [&](auto op) { result = op(operands[0], operands[1]); });
  return result;
}

void Program::evaluate(TileStep& step, std::span<const std::uint32_t> positions) const {
  thread_local Workspace of_thread;
  Workspace& workspace = of_thread;
  workspace.inputs.start(*this, step, positions);
  workspace.gatekeeper.start(*this, step, workspace.inputs);
  std::array<std::uint32_t, batch_size> next_rule;
  for (std::size_t first = 0; first < positions.size(); first += batch_size) {
    const auto batch = positions.subspan(first, std::min(batch_size, positions.size() - first));
    if (workspace.gatekeeper.admit(0, batch, next_rule.data()))
      Evaluation(*this, step, batch, workspace).run(next_rule.data());
  }
}

Time Program::least_delay() const {
  Time least = never;
  for (const CompiledRule& rule : rules) {
    // With transport delay, a rule that gives a port its own value schedules nothing.
    const bool is_idle = std::all_of(rule.writes.begin(), rule.writes.end(), [&](const CompiledRule::Store& write) {
      const Node& value = nodes[write.parts[0]];
      if (write.parts.size() != 1 || value.op != Op::load) return false;
      const Input& input = inputs[value.input];
      return !input.counted && input.neighbour == own_cell && input.plane == write.index;
    });
    const Node& delay = nodes[rule.delay];
    if (!is_idle) least = std::min(least, delay.op == Op::number && delay.number > 0 ? delay.number : 0);
  }
  return least;
}

}  // namespace warpline::cells::detail
