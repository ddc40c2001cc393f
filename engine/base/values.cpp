#include "engine/base/values.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

[[noreturn]] void refuse(std::string_view text, std::string_view expected) {
  throw InputError(fmt::format("expected {}, not \"{}\"", expected, text));
}

/// Reads a number from the front of `rest`.
template <class T>
std::optional<T> take_number(std::string_view& rest) {
  T value{};
  const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), value);
  if (error != std::errc() || std::isnan(static_cast<double>(value))) return std::nullopt;
  rest.remove_prefix(static_cast<std::size_t>(end - rest.data()));
  return value;
}

template <class T>
T parse_whole(std::string_view text, T least, T most) {
  std::string_view rest = text;
  const std::optional<T> value = take_number<T>(rest);
  if (!value || !rest.empty() || *value < least || *value > most) {
    refuse(text, fmt::format("a whole number from {} to {}", least, most));
  }
  return *value;
}

}  // namespace

std::uint64_t parse_count(std::string_view text, std::uint64_t least, std::uint64_t most) {
  return parse_whole(text, least, most);
}

std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most) {
  return parse_whole(text, least, most);
}

double parse_real(std::string_view text) {
  std::string_view rest = text;
  const std::optional<double> value = take_number<double>(rest);
  if (!value || !rest.empty() || !std::isfinite(*value)) refuse(text, "a number");
  return *value;
}

Time parse_time(std::string_view text) {
  const bool is_clock = std::count(text.begin(), text.end(), ':') == 3;
  std::string_view rest = text;
  Time total = 0;
  for (const double unit : {3'600'000.0, 60'000.0, 1000.0, 1.0}) {
    if (!is_clock && unit != 1) continue;
    const std::optional<double> field = take_number<double>(rest);
    if (!field || *field < 0 || (unit == 1 ? !rest.empty() : !rest.starts_with(':'))) {
      refuse(text, "a time of 0 or more, or hh:mm:ss:ms");
    }
    if (unit != 1) rest.remove_prefix(1);
    total += *field * unit;
  }
  return total;
}

std::uint64_t parse_size(std::string_view text) {
  std::string_view rest = text;
  double size = take_number<double>(rest).value_or(0);
  const std::size_t prefix = rest.empty() ? std::string_view::npos : std::string_view("KkMmGgTt").find(rest.front());
  if (prefix != std::string_view::npos) {
    size = std::ldexp(size, 10 * static_cast<int>(prefix / 2 + 1));
    rest.remove_prefix(rest.substr(1).starts_with('i') ? 2 : 1);
  }
  if (!(rest.empty() || rest == "B" || rest == "b") || size < 1 || size > 0x1p60)
    refuse(text, "a size such as 64M or 2G");
  return static_cast<std::uint64_t>(size);
}

double parse_duration(std::string_view text) {
  std::string_view rest = text;
  const double count = take_number<double>(rest).value_or(0);
  const double unit = rest.empty() || rest == "s" ? 1 : rest == "m" ? 60 : rest == "h" ? 3600 : 0;
  if (!(count * unit > 0)) refuse(text, "a duration such as 30s, 10m or 2h");
  return count * unit;
}

std::size_t parse_choice(std::string_view text, std::span<const char* const> words) {
  const auto found = std::find(words.begin(), words.end(), text);
  if (found == words.end()) refuse(text, fmt::format("one of {}", fmt::join(words, ", ")));
  return static_cast<std::size_t>(found - words.begin());
}

}  // namespace warpline::detail
