// What the names in a header say of their columns.
#pragma once

#include <string>
#include <vector>

#include "models/graphs/records.hpp"

namespace warpline::graphs {

/// The columns of an edge's ends, counted from 0.
struct Ends {
  std::size_t from = 0;
  std::size_t to = 1;
  bool operator==(const Ends&) const = default;
};

class ColumnNames {
 public:
  explicit ColumnNames(const Record& header);

  /// The pairs that surely name the ends, such as source and target; the plainest ones, if there are several kinds.
  std::vector<Ends> sure_pairs() const;
  /// Such as u and v, or person1 and person2, which other columns and nodes are called too.
  bool may_be_pair(Ends ends) const;
  /// Such as weight, score2 or start_date.
  bool is_attribute(std::size_t column) const;
  /// Those with a name, and without the attributes if that leaves two.
  std::vector<std::size_t> node_columns() const;
  /// Such as id, which may number the rows or be a node.
  bool may_be_index(std::size_t column) const;

 private:
  std::vector<std::string> names_;  // in lower case, and without blanks and punctuation
};

}  // namespace warpline::graphs
