// The first rows of an edge list, from which its header and its columns are worked out. What is ambiguous is refused,
// and what is assumed gets a note.
#pragma once

#include <algorithm>
#include <span>

#include "models/graphs/column_names.hpp"
#include "warpline/edge_list.hpp"

namespace warpline::graphs {

struct Sample {
  Sample(Records records, const EdgeListFormat& format);

  std::span<const Record> from(std::size_t row) const { return std::span(rows).subspan(std::min(row, rows.size())); }
  /// False if there is none.
  template <class Test>
  bool all_from(std::size_t row, Test test) const {
    return row < rows.size() && std::all_of(from(row).begin(), from(row).end(), test);
  }
  bool is_blank_separated() const { return rest.separator() == ' '; }
  void note(const Record& row, std::string_view text) { notes.push_back(rest.at(row.line, text)); }

  /// A column that --columns asks for: by its name in lower case, or else by its index.
  struct Choice {
    std::string name;
    std::size_t index = 0;
  };

  Records rest;
  std::vector<Choice> choices;  // none or two
  std::vector<Record> rows;     // from the line of --header on
  std::size_t usual_width = 0;
  std::vector<std::string> notes;
};

struct Start {
  std::size_t first_edge = 0;
  std::optional<std::size_t> header{};
};

Start find_start(Sample& sample);
/// There must be an edge.
Ends find_ends(Sample& sample, Start start);

}  // namespace warpline::graphs
