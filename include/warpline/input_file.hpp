// A text file that events read line by line, and that a rollback un-reads.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace warpline {

/// How far an LP has read. It lives in the LP's State, which is what lets it roll back.
struct InputCursor {
  std::uint64_t offset = 0;
  std::uint64_t line = 0;  // the number of the line last read, from 1
  bool operator==(const InputCursor&) const = default;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(offset, line);
  }
};

/// A member of the model, shared by all LPs. Cheap to copy.
class InputFile {
 public:
  InputFile() = default;
  /// Reads UTF-8, or UTF-16 as UTF-8, with any line ends, and unpacks gzip. Throws InputError if it cannot.
  explicit InputFile(const std::string& path);

  /// The whole file, decoded, without a byte-order mark.
  std::string_view text() const { return text_; }
  /// The next line without its line end, or nothing at the end of the file. In an event, use Context::read_line.
  std::optional<std::string_view> read_line(InputCursor& cursor) const;

 private:
  std::shared_ptr<const void> storage_;
  std::string_view text_;
};

}  // namespace warpline
