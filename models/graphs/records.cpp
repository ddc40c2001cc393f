#include "models/graphs/records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "models/graphs/node_text.hpp"
#include "models/text.hpp"
#include "warpline/errors.hpp"

namespace warpline::graphs {
namespace {

/// The earlier wins a tie.
constexpr std::string_view separators = "\t;,| ";
using Votes = std::array<unsigned, separators.size()>;
constexpr std::string_view no_break_space = "\u00A0";

bool is_blank(char c) { return c == ' ' || c == '\t'; }
bool separates(char c, char separator) { return c == separator || (separator == ' ' && c == '\t'); }

/// Up to a tab, if tabs separate.
std::string_view after_blanks(std::string_view text, char separator = ' ') {
  while (!text.empty()) {
    const bool is_plain = is_blank(text.front()) && !(separator == '\t' && text.front() == '\t');
    if (!is_plain && !text.starts_with(no_break_space)) break;
    text.remove_prefix(is_plain ? 1 : no_break_space.size());
  }
  return text;
}

std::string_view trimmed(std::string_view text) {
  text = after_blanks(text);
  while (!text.empty() && (is_blank(text.back()) || text.ends_with(no_break_space)))
    text.remove_suffix(is_blank(text.back()) ? 1 : no_break_space.size());
  return text;
}

bool starts_comment(std::string_view text) {
  return (text.starts_with('#') && !starts_with_spreadsheet_error(text)) || text.starts_with('%');
}

/// For a line that starts with two whole numbers, what lies between them.
std::optional<char> between_numbers(std::string_view line) {
  constexpr std::string_view digits = "0123456789";
  const std::size_t gap = line.find_first_not_of(digits);
  const std::size_t second = line.find_first_not_of(separators, gap);
  if (gap == 0 || second == line.npos || second == gap || digits.find(line[second]) == digits.npos) return std::nullopt;
  const std::size_t end = line.find_first_not_of(digits, second);
  const std::string_view between = line.substr(gap, second - gap);
  const char after = end == line.npos ? '\0' : line[end];
  if (const std::string_view sign = trimmed(between); !sign.empty())
    return after == '\0' || after == sign.front() ? std::optional(sign.front()) : std::nullopt;
  if (after != '\0' && !is_blank(after)) return std::nullopt;
  // Tabs may only line the columns up, so they count as blanks unless one stands on each side of the second number.
  return between == "\t" && after == '\t' ? '\t' : ' ';
}

/// For each separator that stands outside quotes and brackets.
void add_votes(std::string_view line, Votes& votes) {
  if (const std::optional<char> certain = between_numbers(after_blanks(line)))
    return void(++votes[separators.find(*certain)]);
  line = trimmed(line);
  Votes seen{};
  bool in_quotes = false;
  int depth = 0;
  for (std::size_t at = 0; at < line.size(); ++at) {
    const char c = line[at];
    in_quotes ^= c == '"';
    if (in_quotes) continue;
    depth += c == '(' || c == '{' ? 1 : (c == ')' || c == '}') && depth > 0 ? -1 : 0;
    if (depth > 0 || separators.find(c) == separators.npos) continue;
    if (is_blank(c) && starts_comment(line.substr(at + 1))) break;
    const bool is_padding =
        is_blank(c) && at > 0 &&
        (separators.find(line[at - 1]) < 4 || (c == ' ' && separators.find(line[at + 1]) != separators.npos));
    if (!is_padding) seen[separators.find(c)] = 1;
  }
  for (std::size_t index = 0; index < votes.size(); ++index) votes[index] += seen[index];
}

// Titles and names hold spaces, so those need a clear lead.
char winner(const Votes& votes) {
  const auto* best = std::max_element(votes.begin(), votes.end() - 1);
  return 2 * *best > votes.back() ? separators[best - votes.begin()] : ' ';
}

char find_separator(const InputFile& file) {
  constexpr int lines_to_ask = 100;
  Votes votes{};
  InputCursor cursor;
  for (int asked = 0; asked < lines_to_ask;) {
    const std::optional<std::string_view> line = file.read_line(cursor);
    if (!line) break;
    if (trimmed(*line).empty() || starts_comment(trimmed(*line))) continue;
    add_votes(*line, votes);
    ++asked;
  }
  return winner(votes);
}

/// A name may hold # or %, so a comment must follow a number, or stand alone.
Field take_plain(std::string_view& rest, char separator) {
  // networkx writes the nodes of a grid as (0, 1).
  const std::size_t close = rest.starts_with('(') ? rest.find_first_of("()", 1) : rest.npos;
  std::size_t end = close != rest.npos && rest[close] == ')' ? close : 0;
  for (bool is_first_mark = true; end < rest.size() && !separates(rest[end], separator); ++end) {
    if ((rest[end] != '#' && rest[end] != '%') || !starts_comment(rest.substr(end))) continue;
    const bool stands_alone =
        (end == 0 || is_blank(rest[end - 1])) && (end + 1 == rest.size() || is_blank(rest[end + 1]));
    const bool follows_number = std::exchange(is_first_mark, false) && id_in(trimmed(rest.substr(0, end))) &&
                                (rest[end] == '#' || is_blank(rest[end - 1]));
    if (!stands_alone && !follows_number && !(end == 0 && separator == ' ')) continue;
    rest = rest.substr(0, end);
    break;
  }
  const Field field{trimmed(rest.substr(0, end))};
  rest.remove_prefix(end);
  return field;
}

}  // namespace

std::size_t Record::indent() const {
  return static_cast<std::size_t>(
      std::find_if(fields.begin(), fields.end(), [](const Field& field) { return !field.text.empty(); }) -
      fields.begin());
}

std::optional<std::size_t> Record::find(std::string_view text) const {
  for (std::size_t column = 0; column < width; ++column) {
    if (models::lower_case(fields[column].text) == text) return column;
  }
  return std::nullopt;
}

bool Record::has_same_text(const Record& other) const {
  const auto same = [](const Field& a, const Field& b) { return a.text == b.text; };
  return width == other.width && std::equal(fields.data(), fields.data() + width, other.fields.data(), same);
}

Records::Records(const std::string& path, InputFile file)
    : path_(&path), file_(std::move(file)), separator_(find_separator(file_)) {}

std::string Records::at(std::uint64_t line, std::string_view text) const {
  return fmt::format("{}:{}: {}", *path_, std::max<std::uint64_t>(line, 1), text);
}

void Records::refuse(std::uint64_t line, std::string_view cause) const { throw InputError(at(line, cause)); }

// A quote inside is doubled, or between blanks it follows a backslash, as R writes it.
std::string_view Records::unescaped(const Field& field, std::string& room) const {
  if (!field.quoted || field.text.find('"') == field.text.npos) return field.text;
  room.clear();
  for (std::size_t at = 0; at < field.text.size(); ++at) {
    const std::string_view rest = field.text.substr(at);
    if (rest.starts_with("\"\"") || (separator_ == ' ' && rest.starts_with("\\\""))) ++at;
    room += field.text[at];
  }
  return room;
}

// Nothing if the quotes are only part of the text. The field may run over several lines.
std::optional<Field> Records::take_quoted(std::string_view& rest, char separator, std::uint64_t line) {
  std::string_view text = rest;
  for (std::size_t at = 1;; ++at) {
    while (at >= text.size()) {
      const std::optional<std::string_view> more = file_.read_line(cursor_);
      if (!more) refuse(line, "a quote opens here and never closes");
      text = {text.data(), more->data() + more->size()};
    }
    if (text.substr(at).starts_with("\"\"") || (separator == ' ' && text.substr(at).starts_with("\\\""))) {
      ++at;
    } else if (text[at] == '"') {
      const std::string_view after =
          separator == ' ' ? text.substr(at + 1) : after_blanks(text.substr(at + 1), separator);
      if (after.empty() || separates(after.front(), separator) || starts_comment(after)) {
        rest = starts_comment(after) ? "" : after;
        return Field{trimmed(text.substr(1, at - 1)), true};
      }
      if (text.size() == rest.size()) return std::nullopt;
      refuse(line, "a quote opens here and does not close at the end of a field");
    }
  }
}

void Records::split(std::string_view rest, char separator, Record& record) {
  record.fields.clear();
  record.width = 0;
  record.has_attributes = false;
  for (;; rest.remove_prefix(1)) {
    rest = after_blanks(rest, separator);
    if (rest.starts_with('{') && record.width >= 2 &&
        (rest.starts_with("{}") || rest.starts_with("{'") || rest.starts_with("{\""))) {
      record.has_attributes = true;
      return;
    }
    const std::optional<Field> quoted =
        rest.starts_with('"') ? take_quoted(rest, separator, record.line) : std::nullopt;
    const Field field = quoted ? *quoted : take_plain(rest, separator);
    if (!field.text.empty() || field.quoted || separator != ' ') record.fields.push_back(field);
    if (!field.text.empty()) record.width = record.fields.size();
    if (rest.empty()) return;
  }
}

bool Records::next(Record& record) {
  while (true) {
    record.offset = cursor_.offset;
    const std::optional<std::string_view> line = file_.read_line(cursor_);
    if (!line) return false;
    record.line = cursor_.line;
    if (const std::string_view text = after_blanks(*line); starts_comment(text)) {
      const bool is_doubtful = text.find_first_not_of("#% \t") == 1 && text.find(separator_) != text.npos;
      if (is_doubtful && doubtful_comments++ == 0) first_doubtful_line = record.line;
      continue;
    }
    split(*line, separator_, record);
    // A line of numbers may have a separator of its own, or have been saved as one cell.
    if (record.width == 1) {
      if (const std::optional<char> own = between_numbers(record[0])) split(record[0], *own, record);
    }
    if (record.width != 0) return true;
  }
}

}  // namespace warpline::graphs
