// Users' text in what the models read and write.
#pragma once

#include <cstdint>
#include <cstdio>
#include <span>
#include <string>
#include <string_view>

#include "warpline/detail/csv.hpp"

namespace warpline::models {

/// Of ASCII letters alone, whatever the locale.
inline std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

using warpline::detail::csv_field;

inline void print_notes(std::span<const std::string> notes) {
  for (const std::string& note : notes) std::fprintf(stderr, "warpline: note: %s\n", note.c_str());
}

/// FNV-1a, by which a checkpoint knows a model's input. Unlike std::hash it is the same in every build.
inline std::uint64_t text_checksum(std::string_view text, std::uint64_t hash = 0xcbf29ce484222325ULL) {
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3ULL;
  return hash;
}

}  // namespace warpline::models
