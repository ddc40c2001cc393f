// A text file as rows of fields, whichever separator it uses.
#pragma once

#include <string>
#include <vector>

#include "warpline/input_file.hpp"

namespace warpline::graphs {

struct Field {
  std::string_view text;  // trimmed, and inside its quotes
  bool quoted = false;
};

struct Record {
  std::uint64_t line = 0;
  std::size_t offset = 0;  // in the file
  std::vector<Field> fields;
  std::size_t width = 0;        // without the empty fields at the end
  bool has_attributes = false;  // networkx's dictionary follows the fields

  std::string_view operator[](std::size_t column) const { return column < width ? fields[column].text : ""; }
  /// The first column that is not empty.
  std::size_t indent() const;
  /// The column with this text, given in lower case.
  std::optional<std::size_t> find(std::string_view text) const;
  bool has_same_text(const Record& other) const;
};

/// A place to read from. Cheap to copy.
class Records {
 public:
  Records(const std::string& path, InputFile file);

  /// Passes over blank rows and comments. False at the end.
  bool next(Record& record);
  /// A space stands for any run of spaces and tabs.
  char separator() const { return separator_; }
  /// The field's text without its escapes, which may need `room`.
  std::string_view unescaped(const Field& field, std::string& room) const;

  std::string at(std::uint64_t line, std::string_view text) const;
  [[noreturn]] void refuse(std::uint64_t line, std::string_view cause) const;

  std::uint64_t line() const { return cursor_.line; }

  /// The comments that it has passed and that could be edges, such as "#tag,ann".
  std::uint64_t doubtful_comments = 0;
  std::uint64_t first_doubtful_line = 0;

 private:
  std::optional<Field> take_quoted(std::string_view& rest, char separator, std::uint64_t line);
  void split(std::string_view rest, char separator, Record& record);

  const std::string* path_;
  InputFile file_;
  InputCursor cursor_;
  char separator_;
};

}  // namespace warpline::graphs
