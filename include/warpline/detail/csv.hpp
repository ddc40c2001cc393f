// Users' text in a CSV file.
#pragma once

#include <string>
#include <string_view>

namespace warpline::detail {

/// Quoted if need be, and marked as text if a spreadsheet would take it for a formula.
inline std::string csv_field(std::string_view text) {
  std::string field = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field.find_first_of(",\"\r\n") == std::string::npos ? field : '"' + field + '"';
}

}  // namespace warpline::detail
