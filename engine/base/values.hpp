// Reads the values of flags, strictly. Each function throws InputError saying what it expected.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "warpline/types.hpp"

namespace warpline::detail {

std::uint64_t parse_count(std::string_view text, std::uint64_t least, std::uint64_t most);
std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most);
double parse_real(std::string_view text);
/// A number of 0 or more, or hh:mm:ss:ms as milliseconds.
Time parse_time(std::string_view text);
/// Bytes, with an optional K, M, G or T.
std::uint64_t parse_size(std::string_view text);
/// Seconds, with an optional s, m or h.
double parse_duration(std::string_view text);
/// The index of the word.
std::size_t parse_choice(std::string_view text, std::span<const char* const> words);

}  // namespace warpline::detail
