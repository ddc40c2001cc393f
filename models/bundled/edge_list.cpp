#include "models/bundled/edge_list.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "warpline/errors.hpp"
#include "warpline/input_file.hpp"

namespace warpline::models {
namespace {

using Fields = std::vector<std::string_view>;

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view no_break_space = "\xC2\xA0";
  for (std::size_t size = 0; size != text.size();) {
    size = text.size();
    text.remove_prefix(std::min(text.find_first_not_of(" \t\""), size));
    text = text.substr(0, text.find_last_not_of(" \t\"") + 1);
    if (text.starts_with(no_break_space)) text.remove_prefix(no_break_space.size());
    if (text.ends_with(no_break_space)) text.remove_suffix(no_break_space.size());
  }
  return text;
}

/// At the strongest separator in the line, with no empty fields at either end.
void split(std::string_view line, Fields& fields) {
  const auto has = [&](char c) { return trimmed(line).find(c) != std::string_view::npos; };
  const char* separators = has(';')                                     ? ";"
                           : has('\t') && !has(',')                     ? " \t"
                           : has('\t') && line.find(",\t") == line.npos ? "\t"
                           : has(',')                                   ? ","
                           : has('|')                                   ? "|"
                                                                        : " ";
  fields.clear();
  for (std::size_t from = 0; from <= line.size();) {
    const std::size_t to = std::min(line.find_first_of(separators, from), line.size());
    const std::string_view field = trimmed(line.substr(from, to - from));
    if (!field.empty() || (!fields.empty() && separators[0] != ' ')) fields.push_back(field);
    from = to + 1;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

/// A spreadsheet may write 12 as 12.0, but 12.000 may mean twelve thousand.
std::optional<std::uint64_t> id_in(std::string_view field) {
  std::uint64_t id = 0;
  const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), id);
  const std::string_view rest = field.substr(static_cast<std::size_t>(end - field.data()));
  return error == std::errc() && (rest.empty() || rest == ".0" || rest == ".00") ? std::optional(id) : std::nullopt;
}

/// A title or a header: its first field has no digits to start with, and it does not look like a mistyped edge.
bool is_heading(const Fields& fields) {
  const bool starts_as_number = fields[0].find_first_of("+-0123456789") == 0;
  return !starts_as_number && !(fields.size() == 2 && id_in(fields[1]) && fields[0].size() <= 2);
}

}  // namespace

EdgeList read_edge_list(const std::string& path) {
  const InputFile file(path);
  InputCursor cursor;
  const auto refuse = [&](const std::string& cause) {
    throw InputError(fmt::format("{}:{}: {}", path, cursor.line, cause));
  };
  EdgeList graph;
  Fields fields;
  std::size_t columns = 0;
  while (const std::optional<std::string_view> line = file.read_line(cursor)) {
    split(line->substr(0, line->find_first_of("#%")), fields);
    if (fields.empty() || (columns == 0 && is_heading(fields))) continue;
    if (fields.size() < 2) refuse("an edge needs two node ids");
    for (const std::string_view field : {fields[0], fields[1]}) {
      if (!id_in(field))
        refuse(fmt::format("\"{:.40}\" is not a node id, which is a whole number of 0 or more", field));
      graph.ids.push_back(id_in(field).value_or(0));
    }
    if (columns == 0) columns = fields.size();
    if (fields.size() != columns)
      refuse(fmt::format("it has {} columns, but the first edge has {}", fields.size(), columns));
    graph.links.push_back({graph.ids.end()[-2], graph.ids.back()});
  }
  if (graph.links.empty()) refuse("there is no edge; each needs a line that starts with two whole numbers");

  std::sort(graph.ids.begin(), graph.ids.end());
  graph.ids.erase(std::unique(graph.ids.begin(), graph.ids.end()), graph.ids.end());
  graph.ids.shrink_to_fit();
  for (Topology::Link& link : graph.links) {
    for (LpId* end : {&link.from, &link.to})
      *end = std::lower_bound(graph.ids.begin(), graph.ids.end(), *end) - graph.ids.begin();
  }
  return graph;
}

}  // namespace warpline::models
