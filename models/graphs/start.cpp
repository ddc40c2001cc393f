// Tells titles and a header from the first edge.
#include <fmt/format.h>

#include "models/graphs/node_text.hpp"
#include "models/graphs/sample.hpp"

namespace warpline::graphs {
namespace {

class StartFinder {
 public:
  explicit StartFinder(Sample& sample) : sample_(sample), rows_(sample.rows) {}

  Start find() {
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      if (is_sure_header(row)) return start_at(row + 1, true);
      if (has_ids(rows_[row]) || is_like_an_edge(row)) break;
    }
    std::size_t wordy = 0;
    for (; wordy < rows_.size() && is_wordy(rows_[wordy]); ++wordy) {
      if (is_like_an_edge(wordy)) return among_names();
    }
    const auto rest = sample_.from(wordy);
    const auto ids = static_cast<std::size_t>(
        std::count_if(rest.begin(), rest.end(), [&](const Record& row) { return has_ids(row); }));
    const bool are_titles_few = wordy <= std::max<std::size_t>(ids, 1) || rows_[0].width != sample_.usual_width;
    return 2 * ids > rest.size() && are_titles_few ? among_ids(wordy) : among_names();
  }

 private:
  /// Where a row has its nodes, if it is an edge.
  Ends ends_of(const Record& row) const {
    const std::vector<Sample::Choice>& choices = sample_.choices;
    if (!choices.empty() && choices[0].name.empty() && choices[1].name.empty())
      return {choices[0].index, choices[1].index};
    return {row.indent(), row.indent() + 1};
  }
  bool has_ids(const Record& row) const { return id_in(row[ends_of(row).from]) && id_in(row[ends_of(row).to]); }
  bool has_both_ends(const Record& row) const { return std::max(ends_of(row).from, ends_of(row).to) < row.width; }
  /// Between blanks, a header has a word for each column, but perhaps for R's row names.
  bool fits_as_header(const Record& row) const {
    return !sample_.is_blank_separated() || row.width == sample_.usual_width || row.width + 1 == sample_.usual_width;
  }
  /// As opposed to a damaged edge of ids, which still has a number.
  bool is_wordy(const Record& row) const {
    const auto is_number = [&](std::size_t column) {
      return row[column].find_first_of("0123456789") == 0 || looks_numeric(row[column]);
    };
    const bool is_sentence =
        sample_.is_blank_separated() && row.width > 2 && (row.width != sample_.usual_width || !is_number(2));
    const bool ends_as_an_edge = row.width == sample_.usual_width + 1 && is_number(1) && is_number(2);
    const auto [from, to] = ends_of(row);
    return is_sentence && !ends_as_an_edge ? !is_number(from) || !is_number(to) : !is_number(from) && !is_number(to);
  }

  enum class Within : std::uint8_t { sample, file };
  /// Whether the text is an end of a later edge, which a title's or a header's would not be.
  bool recurs(std::size_t row, std::size_t column, Within within) const {
    const std::string_view text = rows_[row][column];
    const auto has_it = [&](const Record& other) {
      return (other[ends_of(other).from] == text || other[ends_of(other).to] == text) &&
             !other.has_same_text(rows_[row]);
    };
    if (text.empty() || id_in(text)) return false;
    if (std::any_of(sample_.from(row + 1).begin(), sample_.from(row + 1).end(), has_it)) return true;
    Records rest = sample_.rest;
    for (Record other; within == Within::file && rest.next(other);) {
      if (has_it(other)) return true;
    }
    return false;
  }
  bool an_end_recurs(std::size_t row, Within within) const {
    const auto [from, to] = ends_of(rows_[row]);
    return has_both_ends(rows_[row]) && (recurs(row, from, within) || recurs(row, to, within));
  }
  bool is_like_an_edge(std::size_t row) const {
    return rows_[row].width == sample_.usual_width && an_end_recurs(row, Within::sample);
  }

  [[noreturn]] void refuse_as_unclear(const Record& row) const {
    sample_.rest.refuse(
        row.line, fmt::format("this may be a header or an edge; give --header {} for a header, or --header 0 for none",
                              row.line));
  }

  Start start_at(std::size_t row, bool has_header) {
    if (const std::size_t titles = row - (has_header ? 1 : 0); titles != 0)
      sample_.note(
          rows_[0],
          fmt::format("{} line(s) from here on are taken as a title and left out; --header 0 reads them", titles));
    if (!has_header) return {row};
    if (row + 1 >= rows_.size() || !holds_units(rows_[row]) || !has_ids(rows_[row + 1])) return {row, row - 1};
    sample_.note(rows_[row], "this line is taken as the columns' units and left out");
    return {row + 1, row - 1};
  }
  /// Such as "-,-,kg" or "int,int".
  bool holds_units(const Record& row) const {
    const auto is_unit = [](std::string_view text) {
      return text.empty() || marks_missing_value(text) || text.find_first_of("([") == 0;
    };
    const auto [from, to] = ends_of(row);
    return is_wordy(row) && (row[from] == row[to] || (is_unit(row[from]) && is_unit(row[to])));
  }
  Start assume_header(std::size_t row) {
    const Start start = start_at(row + 1, true);
    sample_.note(rows_[row], "this line is taken as a header; --header 0 reads it as an edge");
    return start;
  }

  bool is_sure_header(std::size_t row) const {
    const Record& line = rows_[row];
    const ColumnNames names(line);
    const auto is_here = [&](const Sample::Choice& choice) { return !choice.name.empty() && line.find(choice.name); };
    if (std::any_of(sample_.choices.begin(), sample_.choices.end(), is_here)) return true;
    // pandas calls columns without names 0 and 1, after its index.
    if (line[0].empty() && line[1] == "0" && line[2] == "1" &&
        sample_.all_from(row + 1, [](const Record& edge) { return !edge[0].empty(); }))
      return true;
    const std::vector<Ends> pairs = names.sure_pairs();
    if (pairs.empty() || !fits_as_header(line)) return false;
    if (recurs(row, pairs[0].from, Within::sample) && recurs(row, pairs[0].to, Within::sample)) refuse_as_unclear(line);
    return true;
  }

  Start among_ids(std::size_t wordy) {
    if (wordy == 0) return {};
    const std::size_t row = wordy > 1 && holds_units(rows_[wordy - 1]) ? wordy - 2 : wordy - 1;
    const Record& line = rows_[row];
    if (line.width < 2 || !fits_as_header(line) || (!has_both_ends(line) && line.indent() == rows_[wordy].indent()) ||
        line.indent() < rows_[wordy].indent())
      return start_at(wordy, false);
    return has_both_ends(line) && ColumnNames(line).may_be_pair(ends_of(line)) ? start_at(row + 1, true)
                                                                               : assume_header(row);
  }

  Start among_names() {
    std::size_t row = 0;
    const auto is_title = [&](const Record& line) {
      if (line.has_attributes || !is_wordy(line) || line.width == sample_.usual_width) return false;
      return line.width < line.indent() + 2 || (!fits_as_header(line) && !an_end_recurs(row, Within::sample));
    };
    while (row < rows_.size() && is_title(rows_[row])) ++row;
    if (row == rows_.size()) return start_at(row, false);
    const Record& line = rows_[row];
    const auto is_number = [](const Field& field) { return looks_numeric(field.text); };
    if (line.has_attributes || !has_both_ends(line) || std::any_of(line.fields.begin(), line.fields.end(), is_number))
      return start_at(row, false);
    for (std::size_t column = 0; column < line.width; ++column) {
      if (marks_missing_value(line[column]) || (line[column].empty() && column != 0)) continue;
      if (sample_.all_from(row + 1, [&](const Record& edge) { return looks_numeric(edge[column]); }))
        return assume_header(row);
    }
    if (an_end_recurs(row, Within::file)) return start_at(row, false);
    if (ColumnNames(line).may_be_pair(ends_of(line)) && is_unlike_the_nodes(row)) return assume_header(row);
    // Files with blanks between the nodes seldom have a header.
    if (!sample_.is_blank_separated()) refuse_as_unclear(line);
    const Start start = start_at(row, false);
    sample_.note(line, fmt::format("this line is taken as an edge; --header {} makes it the header", line.line));
    return start;
  }

  /// node1 heads a list of people, but is a node above node3, as a is above c.
  bool is_unlike_the_nodes(std::size_t row) const {
    const std::size_t column = ends_of(rows_[row]).from;
    const std::string_view name = rows_[row][column];
    return sample_.all_from(row + 1, [&](const Record& edge) {
      return name.size() == 1 ? edge[column].size() > 1 : !edge[column].starts_with(name.substr(0, name.size() - 1));
    });
  }

  Sample& sample_;
  const std::vector<Record>& rows_;
};

}  // namespace

Start find_start(Sample& sample) { return StartFinder(sample).find(); }

}  // namespace warpline::graphs
