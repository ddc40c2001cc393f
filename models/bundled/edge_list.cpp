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
  const auto has = [&](std::string_view text) { return trimmed(line).find(text) != std::string_view::npos; };
  const char* separators = " \t";
  if (has("|")) separators = "|";
  // Between tabs, a comma is a decimal one.
  if (has(",")) separators = has("\t") && !has(",\t") ? "\t" : ",";
  if (has(";")) separators = ";";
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

/// A title or a header, as opposed to a damaged edge, which has a number in one of its first two columns.
bool is_heading(const Fields& fields, bool has_columns) {
  constexpr std::string_view full_width = "\xEF\xBC";
  const auto is_numeric = [&](std::string_view field) {
    return field.find_first_of("0123456789") == 0 || field.starts_with(full_width);
  };
  if (!has_columns && fields.size() > 2) return !is_numeric(fields[0]) || !is_numeric(fields[1]);
  return !is_numeric(fields[0]) && (fields.size() == 1 || !is_numeric(fields[1]));
}

/// A spreadsheet's error values start as a comment does.
std::string_view without_comment(std::string_view line) {
  for (const std::string_view error : {"#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"}) {
    if (trimmed(line).starts_with(error)) return line;
  }
  return line.substr(0, line.find_first_of("#%"));
}

}  // namespace

EdgeList read_edge_list(const std::string& path) {
  const InputFile file(path);
  InputCursor cursor;
  const auto refuse = [&](const std::string& cause) {
    throw InputError(fmt::format("{}:{}: {}", path, std::max<std::uint64_t>(cursor.line, 1), cause));
  };
  EdgeList graph;
  Fields fields;
  std::size_t columns = 0;
  while (const std::optional<std::string_view> line = file.read_line(cursor)) {
    split(without_comment(*line), fields);
    if (fields.empty() || (columns == 0 && is_heading(fields, line->find_first_of(",;\t") != line->npos))) continue;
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
