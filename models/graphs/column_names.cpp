#include "models/graphs/column_names.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "models/text.hpp"

namespace warpline::graphs {
namespace {

using WordPair = std::pair<std::string_view, std::string_view>;

constexpr auto sure_words = std::to_array<WordPair>({{"source", "target"},
                                                     {"from", "to"},
                                                     {"src", "dst"},
                                                     {"src", "dest"},
                                                     {"src", "tgt"},
                                                     {"src", "trg"},
                                                     {"source", "destination"},
                                                     {"source", "dest"},
                                                     {"origin", "destination"},
                                                     {"origin", "dest"},
                                                     {"sender", "receiver"},
                                                     {"sender", "recipient"},
                                                     {"ego", "alter"}});
constexpr auto unsure_words = std::to_array<WordPair>({{"1", "2"},
                                                       {"0", "1"},
                                                       {"a", "b"},
                                                       {"u", "v"},
                                                       {"i", "j"},
                                                       {"x", "y"},
                                                       {"start", "end"},
                                                       {"tail", "head"},
                                                       {"head", "tail"},
                                                       {"parent", "child"}});
/// With one of these a pair is still sure, as in source_id and target_id.
constexpr auto node_words = std::to_array<std::string_view>({"id", "node", "nodeid", "vertex"});

/// Whether the names are the pair's words with the same text before or after.
bool differ_by(std::string_view a, std::string_view b, const WordPair& words) {
  const auto [from, to] = words;
  return (a.starts_with(from) && b.starts_with(to) && a.substr(from.size()) == b.substr(to.size())) ||
         (a.ends_with(from) && b.ends_with(to) &&
          a.substr(0, a.size() - from.size()) == b.substr(0, b.size() - to.size()));
}

}  // namespace

ColumnNames::ColumnNames(const Record& header) {
  for (std::size_t column = 0; column < header.width; ++column) {
    std::string& name = names_.emplace_back(models::lower_case(header[column]));
    std::erase_if(name, [](char c) { return std::string_view(" _-.:").find(c) != std::string_view::npos; });
  }
}

std::vector<Ends> ColumnNames::sure_pairs() const {
  std::multimap<std::string_view, std::size_t> columns;
  for (std::size_t column = 0; column < names_.size(); ++column) columns.emplace(names_[column], column);
  std::vector<Ends> pairs;
  const auto add = [&](const std::string& from, const std::string& to) {
    if (!columns.contains(from) || !columns.contains(to)) return;
    const auto [first, end] = columns.equal_range(from);
    const auto [first_to, end_to] = columns.equal_range(to);
    pairs.push_back({first->second, first_to->second});
    if (columns.count(from) + columns.count(to) > 2)
      pairs.push_back({std::prev(end)->second, std::prev(end_to)->second});
  };
  for (const auto& [from, to] : sure_words) add(std::string(from), std::string(to));
  if (!pairs.empty()) return pairs;
  for (const std::string_view stem : node_words) {
    const auto add_with_stem = [&](const WordPair& words) {
      add(std::string(words.first).append(stem), std::string(words.second).append(stem));
      add(std::string(stem).append(words.first), std::string(stem).append(words.second));
    };
    std::for_each(sure_words.begin(), sure_words.end(), add_with_stem);
    add_with_stem({"start", "end"});
  }
  return pairs;
}

bool ColumnNames::may_be_pair(Ends ends) const {
  const auto fits = [&](const WordPair& words) { return differ_by(names_[ends.from], names_[ends.to], words); };
  return std::any_of(sure_words.begin(), sure_words.end(), fits) ||
         std::any_of(unsure_words.begin(), unsure_words.end(), fits);
}

bool ColumnNames::is_attribute(std::size_t column) const {
  constexpr auto words =
      std::to_array<std::string_view>({"weight", "time", "timestamp", "date", "year", "score", "count", "cost", "value",
                                       "distance", "length", "duration", "rating", "label", "type"});
  std::string_view name = names_[column];
  name = name.substr(0, name.find_last_not_of("0123456789") + 1);
  for (const std::string_view prefix : {"start", "end"}) {
    if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
  }
  return std::find(words.begin(), words.end(), name) != words.end();
}

std::vector<std::size_t> ColumnNames::node_columns() const {
  std::vector<std::size_t> named;
  std::vector<std::size_t> likely;
  for (std::size_t column = 0; column < names_.size(); ++column) {
    if (names_[column].empty() || names_[column].starts_with("unnamed")) continue;
    named.push_back(column);
    if (!is_attribute(column)) likely.push_back(column);
  }
  return likely.size() >= 2 ? likely : named;
}

bool ColumnNames::may_be_index(std::size_t column) const {
  constexpr auto words =
      std::to_array<std::string_view>({"id", "index", "idx", "row", "rowid", "no", "nr", "edge", "edgeid", "key"});
  return std::find(words.begin(), words.end(), names_[column]) != words.end();
}

}  // namespace warpline::graphs
