// Committed text on its way from a worker to the job's output.
#pragma once

#include "warpline/detail/bytes.hpp"
#include "warpline/detail/key.hpp"

namespace warpline::detail {

enum class Channel : std::uint8_t { output, file, log, trace };

struct Line {
  Channel channel;
  std::string_view file;
  std::string_view text;

  /// The bytes that precede the file's name and the text.
  struct Heading {
    std::uint64_t text_size;
    std::uint32_t file_size;
    std::uint32_t channel;
  };

  static Line take_from(std::string_view& rest) {
    const auto heading = take<Heading>(rest);
    const std::string_view file = take_view(rest, heading.file_size);
    return {static_cast<Channel>(heading.channel), file, take_view(rest, heading.text_size)};
  }
};

// A batch of lines is a string of bytes: for each line, its event's Key and then the Line.

}  // namespace warpline::detail
