// Chooses the two columns that hold an edge's ends.
#include <fmt/format.h>

#include "models/graphs/node_text.hpp"
#include "models/graphs/sample.hpp"

namespace warpline::graphs {
namespace {

constexpr std::string_view how_to_choose = "--columns chooses the two ends, by name or as in --columns 2,3";

class EndsFinder {
 public:
  EndsFinder(Sample& sample, Start start)
      : sample_(sample),
        first_row_(start.first_edge),
        first_(sample.rows[first_row_]),
        header_(start.header ? &sample.rows[*start.header] : nullptr) {}

  Ends find() {
    if (!sample_.choices.empty()) return {chosen(sample_.choices[0]), chosen(sample_.choices[1])};
    if (header_ == nullptr) return by_position();
    if (has_row_names()) {
      const Ends ends = by_name();
      return {ends.from + 1, ends.to + 1};
    }
    return header_->width < sample_.usual_width && may_have_index() ? by_position() : by_name();
  }

 private:
  /// Whether the first column runs 0, 1, 2 or 1, 2, 3, before two more that could be nodes.
  bool may_have_index() const {
    const std::size_t column = first_.indent();
    std::uint64_t next = id_in(first_[column]).value_or(2);
    return next <= 1 && sample_.from(first_row_).size() > 1 && sample_.all_from(first_row_, [&](const Record& edge) {
      const std::string_view third = edge[column + 2];
      return id_in(edge[column]) == next++ && !third.empty() &&
             (id_in(third) || (!looks_numeric(third) && !id_in(edge[column + 1])));
    });
  }

  /// R's write.table quotes its row numbers, unlike other numbers, and gives them no place in the header.
  bool has_row_names() const {
    const auto is_quoted_id = [](const Field& field) { return field.quoted && id_in(field.text); };
    return sample_.all_from(first_row_, [&](const Record& edge) {
      return edge.fields.size() == header_->fields.size() + 1 && is_quoted_id(edge.fields[0]) &&
             (!is_quoted_id(edge.fields[1]) || may_have_index());
    });
  }

  std::size_t chosen(const Sample::Choice& choice) const {
    if (choice.name.empty()) return choice.index;
    const std::optional<std::size_t> found = header_ != nullptr ? header_->find(choice.name) : std::nullopt;
    if (!found)
      sample_.rest.refuse(header_ != nullptr ? header_->line : first_.line,
                          fmt::format("no header has a column \"{}\"", choice.name));
    return *found + (has_row_names() ? 1 : 0);
  }

  Ends by_position() {
    std::size_t indent = first_.indent();
    for (const Record& edge : sample_.from(first_row_)) indent = std::min(indent, edge.indent());
    const bool has_ids = id_in(first_[indent]) && id_in(first_[indent + 1]);
    if (may_have_index()) {
      const std::string doubt =
          fmt::format("the first column counts the rows, so it may be an index and no node; {}", how_to_choose);
      if (!has_ids) sample_.rest.refuse(first_.line, doubt);
      sample_.note(first_, doubt);
    } else if (!has_ids && !first_[indent + 2].empty() && !looks_numeric(first_[indent + 2])) {
      sample_.note(first_, fmt::format("the first two columns are taken as the ends; {}", how_to_choose));
    }
    return {indent, indent + 1};
  }

  std::string describe(Ends ends) const {
    return fmt::format("\"{:.40}\" and \"{:.40}\"", (*header_)[ends.from], (*header_)[ends.to]);
  }
  [[noreturn]] void refuse_both(Ends a, Ends b) const {
    sample_.rest.refuse(header_->line,
                        fmt::format("the ends may be {}, or {}; {}", describe(a), describe(b), how_to_choose));
  }
  Ends assume(Ends ends) {
    sample_.note(*header_, fmt::format("{} are taken as the ends; {}", describe(ends), how_to_choose));
    return ends;
  }

  Ends by_name() {
    const ColumnNames names(*header_);
    if (const std::vector<Ends> pairs = names.sure_pairs(); !pairs.empty()) {
      if (pairs.size() == 1) return pairs[0];
      if (std::find(pairs.begin(), pairs.end(), Ends{}) == pairs.end()) refuse_both(pairs[0], pairs[1]);
      return assume({});
    }
    const std::vector<std::size_t> columns = names.node_columns();
    if (columns.size() < 2)
      sample_.rest.refuse(header_->line, fmt::format("the header names fewer than two columns; {}", how_to_choose));
    const Ends first{columns[0], columns[1]};
    if (names.is_attribute(first.from) || names.is_attribute(first.to)) return assume(first);
    if (columns.size() == 2 || names.may_be_pair(first)) return first;
    const Ends second{columns[1], columns[2]};
    if (names.may_be_index(first.from) && names.may_be_pair(second)) return assume(second);
    if (names.may_be_pair(second) || (names.may_be_index(first.from) && may_have_index())) refuse_both(first, second);
    return assume(first);
  }

  Sample& sample_;
  std::size_t first_row_;
  const Record& first_;
  const Record* header_;
};

}  // namespace

Ends find_ends(Sample& sample, Start start) { return EndsFinder(sample, start).find(); }

}  // namespace warpline::graphs
