#include "models/graphs/node_text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <string>

#include "models/text.hpp"

namespace warpline::graphs {
namespace {

std::string_view take_digits(std::string_view& rest) {
  const auto* end = std::find_if(rest.begin(), rest.end(), [](char c) { return c < '0' || c > '9'; });
  const std::string_view digits(rest.begin(), end);
  rest.remove_prefix(digits.size());
  return digits;
}

bool take_any(std::string_view& rest, std::initializer_list<std::string_view> prefixes) {
  const auto* found =
      std::find_if(prefixes.begin(), prefixes.end(), [&](auto prefix) { return rest.starts_with(prefix); });
  if (found != prefixes.end()) rest.remove_prefix(found->size());
  return found != prefixes.end();
}

template <class Number>
std::optional<Number> parsed(std::string_view text) {
  Number number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

}  // namespace

// By its digits, as a double would lose some of a large id.
std::optional<std::uint64_t> id_in(std::string_view text) {
  if (const auto id = parsed<std::uint64_t>(text)) return id;
  const std::string_view whole = take_digits(text);
  if (whole.empty()) return std::nullopt;
  const std::string_view fraction = take_any(text, {"."}) ? take_digits(text) : "";
  // 12.000 may mean twelve thousand.
  if (text.empty() && fraction.size() == 3 && whole.size() <= 3) return std::nullopt;
  const bool is_from_spreadsheet = text.starts_with('E');
  const std::optional<std::uint8_t> exponent = text.empty()                             ? 0
                                               : take_any(text, {"e+", "E+", "e", "E"}) ? parsed<std::uint8_t>(text)
                                                                                        : std::nullopt;
  if (!exponent) return std::nullopt;
  // A spreadsheet rounds an id of twelve digits or more, to 1.23457E+11.
  if (is_from_spreadsheet && *exponent >= 11 && fraction.size() < *exponent) return std::nullopt;
  if (fraction.find_first_not_of('0', *exponent) != fraction.npos) return std::nullopt;
  std::string digits = std::string(whole).append(fraction);
  digits.resize(whole.size() + *exponent, '0');
  return parsed<std::uint64_t>(digits);
}

bool looks_numeric(std::string_view text) {
  constexpr std::string_view full_width = "\xEF\xBC";
  if (text.starts_with(full_width)) return true;
  take_any(text, {"-", "+", "\u2212"});
  bool has_digits = !take_digits(text).empty();
  for (std::string_view rest = text; has_digits && take_any(rest, {",", ".", " ", "'", "\u00A0", "\u202F", "\u2019"}) &&
                                     take_digits(rest).size() == 3;)
    text = rest;
  if (take_any(text, {".", ","})) has_digits |= !take_digits(text).empty();
  if (take_any(text, {"e+", "E+", "e-", "E-"}) && take_digits(text).empty()) return false;
  return has_digits && text.empty();
}

bool starts_with_spreadsheet_error(std::string_view text) {
  return text.starts_with('#') && take_any(text, {"#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"});
}

bool marks_missing_value(std::string_view text) {
  constexpr std::array<std::string_view, 11> marks{"na",  "n/a", "<na>", "nan", "null", "none",
                                                   "\\n", "-",   "--",   "?",   "."};
  return text.size() <= 4 && std::find(marks.begin(), marks.end(), models::lower_case(text)) != marks.end();
}

bool is_utf8(std::string_view text) {
  int due = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((ones == 1) != (due > 0) || ones > 4) return false;
    due = ones == 1 ? due - 1 : std::max(ones - 1, 0);
  }
  return due == 0;
}

}  // namespace warpline::graphs
