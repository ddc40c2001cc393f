#include "models/graphs/sample.hpp"

#include <map>

#include "models/graphs/node_text.hpp"
#include "models/text.hpp"
#include "warpline/errors.hpp"

namespace warpline::graphs {
namespace {

std::vector<Sample::Choice> choices_in(std::string_view flag) {
  if (flag.empty()) return {};
  const std::size_t comma = std::min(flag.find(','), flag.size() - 1);
  std::vector<Sample::Choice> choices;
  bool is_valid = std::count(flag.begin(), flag.end(), ',') == 1;
  for (std::string_view part : {flag.substr(0, comma), flag.substr(comma + 1)}) {
    part.remove_prefix(std::min(part.find_first_not_of(' '), part.size()));
    const std::optional<std::uint64_t> position = id_in(part);
    is_valid &= !part.empty() && position != 0;
    choices.push_back(position ? Sample::Choice{"", *position - 1} : Sample::Choice{models::lower_case(part)});
  }
  if (is_valid && (choices[0].name != choices[1].name || choices[0].index != choices[1].index)) return choices;
  throw InputError("--columns needs two columns, by name or counted from 1, such as from,to or 2,3");
}

}  // namespace

Sample::Sample(Records records, const EdgeListFormat& format)
    : rest(std::move(records)), choices(choices_in(format.columns)) {
  constexpr std::size_t most_rows = 200;
  const auto header_line = static_cast<std::uint64_t>(std::max(format.header, 0));
  std::map<std::size_t, std::size_t> rows_by_width;
  for (Record row; rows.size() < most_rows && rest.next(row);) {
    if (row.line < header_line) continue;
    rows.push_back(row);
    const std::size_t count = ++rows_by_width[row.width];
    if (count >= rows_by_width[usual_width]) usual_width = row.width;
  }
  if (header_line != 0 && (rows.empty() || rows.front().line != header_line))
    rest.refuse(header_line, "--header names this line, but it is blank, a comment or past the end");
}

}  // namespace warpline::graphs
