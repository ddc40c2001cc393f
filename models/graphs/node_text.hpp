// What the text in the place of a node is: an id, a name, or a sign of damage.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace warpline::graphs {

/// A whole number of 0 or more, also as 3.0 or 1e+05.
std::optional<std::uint64_t> id_in(std::string_view text);
/// In any spelling, such as -1, 0,5 or 1 000.
bool looks_numeric(std::string_view text);
/// Such as #REF!.
bool starts_with_spreadsheet_error(std::string_view text);
/// Such as NA or a dash.
bool marks_missing_value(std::string_view text);
bool is_utf8(std::string_view text);

}  // namespace warpline::graphs
