// Reads an edge from each row of a table: as ids if all its nodes are, and otherwise as names.
#include <fmt/format.h>

#include "models/graphs/edges.hpp"
#include "models/graphs/node_text.hpp"
#include "models/graphs/numbering.hpp"
#include "models/graphs/sample.hpp"

namespace warpline::graphs {
namespace {

/// How often something occurs, and where first.
struct Sightings {
  void add(std::uint64_t at_line, std::string_view of_text = {}) {
    if (count++ != 0) return;
    line = at_line;
    text = of_text;
  }

  std::uint64_t count = 0;
  std::uint64_t line = 0;
  std::string_view text;
};

class RowReader {
 public:
  RowReader(const Records& records, const EdgeListFormat& format) : start_(records), records_(records) {
    Sample sample(records, format);
    const Start start = format.header < 0 ? find_start(sample) : format.header == 0 ? Start{} : Start{1, 0};
    if (start.first_edge >= sample.rows.size())
      records.refuse(sample.rest.line(), "there is no edge; each needs a line with two nodes");
    if (start.header) header_ = sample.rows[*start.header];
    first_edge_ = sample.rows[start.first_edge];
    ends_ = find_ends(sample, start);
    edges_.notes = std::move(sample.notes);
  }

  Edges read() && {
    if (!read_ids()) read_names();
    note(repeated_headers_, "line(s), from this one on, repeat the header and are left out");
    return std::move(edges_);
  }

 private:
  void note(const Sightings& seen, std::string_view text) {
    if (seen.count != 0) edges_.notes.push_back(records_.at(seen.line, fmt::format("{} {}", seen.count, text)));
  }

  // A row of another length may have split a number or a name in two. Only a header says which columns are optional.
  void check_width(const Record& row) const {
    const Record& first = first_edge_;
    const std::size_t named = header_ ? header_->width : 0;
    if (row.width > std::max(named, first.fields.size()) || (row.fields.size() < first.width && named < first.width))
      records_.refuse(row.line, fmt::format("it has {} columns, but the first edge has {}", row.width, first.width));
    if (row.has_attributes && row.width > 2 && !header_ && ends_ == Ends{})
      records_.refuse(row.line, "it has more than two nodes before its attributes; a name with blanks needs quotes");
  }

  /// Until `take` returns false, and then false.
  template <class Take>
  bool for_each_edge(Take take) {
    records_ = start_;
    repeated_headers_ = {};
    const auto [from, to] = ends_;
    for (Record row; records_.next(row);) {
      if (row.line < first_edge_.line) continue;
      if (header_ && row.has_same_text(*header_) && !id_in(row[from])) {
        repeated_headers_.add(row.line);
        continue;
      }
      if (row[from].empty() || row[to].empty())
        records_.refuse(row.line, fmt::format("an edge needs two nodes, in columns {} and {}", from + 1, to + 1));
      check_width(row);
      if (!take(row.line, row.fields[from], row.fields[to])) return false;
    }
    return true;
  }

  bool read_ids() {
    Numbering<std::uint64_t> numbering;
    const bool all_are_ids = for_each_edge([&](std::uint64_t, const Field& from, const Field& to) {
      const std::optional<std::uint64_t> a = id_in(from.text);
      const std::optional<std::uint64_t> b = id_in(to.text);
      if (!a || !b) return false;
      numbering.add_end(*a);
      numbering.add_end(*b);
      return true;
    });
    if (!all_are_ids) return false;
    const std::vector<std::uint64_t> ids = std::move(numbering).finish(edges_.links);
    edges_.names.reserve(ids.size());
    for (const std::uint64_t id : ids) edges_.names.push_back(std::to_string(id));
    return true;
  }

  void classify(std::uint64_t line, const Field& node) {
    if (id_in(node.text)) return ids_.add(line, node.text);
    const auto refuse = [&](std::string_view cause) { records_.refuse(line, cause); };
    if (!is_utf8(node.text)) refuse("a name is not in UTF-8; save the file in that encoding");
    if (node.quoted && node.text.find_first_of("\r\n") != node.text.npos)
      refuse("a name runs over two lines; a quote may be missing");
    if (starts_with_spreadsheet_error(node.text))
      refuse(fmt::format("\"{:.40}\" is a spreadsheet's error, and no node", node.text));
    const bool is_long_id = node.text.find_first_not_of("0123456789") == node.text.npos;
    if (!node.quoted && marks_missing_value(node.text)) {
      missing_.add(line, node.text);
    } else if (is_long_id || !looks_numeric(node.text)) {
      return (node.quoted || is_long_id ? sure_names_ : names_).add(line, node.text);
    }
    not_ids_.add(line, node.text);
  }

  void read_names() {
    Numbering<std::string> numbering;
    std::string room;
    for_each_edge([&](std::uint64_t line, const Field& from, const Field& to) {
      for (const Field* node : {&from, &to}) {
        classify(line, *node);
        numbering.add_end(records_.unescaped(*node, room));
      }
      return true;
    });
    edges_.names = std::move(numbering).finish(edges_.links);
    refuse_damaged_ids();

    note(ids_, "number(s), from this line on, stand among names and are taken as names too");
    note(missing_,
         fmt::format("node(s), such as \"{}\" here, look like missing values and are taken as names", missing_.text));
    note({records_.doubtful_comments, records_.first_doubtful_line, {}},
         "line(s), from this one on, are left out as comments; a name that starts with # or % needs quotes");
  }

  // A stray word in a list of ids is a slip, or a row of totals.
  void refuse_damaged_ids() const {
    constexpr std::uint64_t edges_for_a_stray = 100;
    const std::uint64_t names = names_.count + sure_names_.count;
    const bool are_strays = (names == 1 && edges_.links.size() > 1) || names * edges_for_a_stray <= edges_.links.size();
    if (names != 0 && (!are_strays || sure_names_.count != 0 || ids_.count == 0)) return;
    const Sightings& first = names == 0 || (not_ids_.count != 0 && not_ids_.line < names_.line) ? not_ids_ : names_;
    records_.refuse(first.line,
                    fmt::format("\"{:.40}\" is not a node id, which is a whole number of 0 or more{}", first.text,
                                looks_numeric(first.text) ? "" : "; if it is a name, put it in quotes"));
  }

  const Records start_;
  Records records_;
  Edges edges_;
  std::optional<Record> header_;
  Record first_edge_;
  Ends ends_;
  Sightings repeated_headers_;
  Sightings ids_;
  Sightings not_ids_;  // other numbers, and marks for a missing value
  Sightings missing_;
  Sightings names_;
  Sightings sure_names_;  // in quotes, or too long for an id
};

}  // namespace

Edges read_rows(const Records& records, const EdgeListFormat& format) { return RowReader(records, format).read(); }

}  // namespace warpline::graphs
