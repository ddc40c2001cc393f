// A .ma file as sections of keys and words, and the files around it.
#pragma once

#include <set>

#include "models/cells/ma/finder.hpp"
#include "models/cells/ma/precision.hpp"
#include "models/cells/ma/reader.hpp"

namespace warpline::cells::detail {

struct Place {
  const std::string* file = nullptr;
  std::uint64_t line = 1;

  std::string text() const;
  [[noreturn]] void refuse(std::string_view cause) const;
};

/// In lower case.
struct Word {
  std::string text;
  Place place;
};
using Words = std::vector<Word>;

struct Section {
  std::string name;
  Place place;
  std::map<std::string, Words, std::less<>> keys;

  const Words& all(std::string_view key) const;
  const Word* first(std::string_view key) const;
  const Word& required(std::string_view key) const;
};

class Source {
 public:
  explicit Source(const ReadOptions& read_options);

  /// Refuses at the word if there is none of its name.
  const Section& section(const Word& name) const;
  const Section* find(const std::string& name) const;
  const std::map<std::string, Section>& sections() const { return sections_; }

  /// Refuses at the word if there is no such file.
  std::string locate(const Word& name);
  /// In lower case. Adds the file to the checksum.
  Words lines_of(const std::string& path, bool* ends_with_newline = nullptr);
  std::uint64_t checksum() const { return checksum_; }

  /// Tells the user of something that is no error, once.
  void note(const Place& place, std::string_view text);
  const std::set<std::string>& notes() const { return notes_; }

  const ReadOptions& options;
  FileFinder finder;
  Precision precision;
  std::size_t longest_tuple = 0;  // in any rule

 private:
  struct Extent {
    std::size_t bytes = 0;
    unsigned depth = 0;
  };
  struct Macro {
    Words lines;
    std::optional<Extent> extent{};  // once it has been used
  };

  void include(const Word& name);
  /// Calls `text` and `use` for the parts of a line, in order.
  template <class Text, class Use>
  void for_each_part(const Word& line, Text text, Use use);
  Extent measure(const Word& line, unsigned depth);
  void expand(const Word& line, Words& words);
  void group(const Words& words);

  std::map<std::string, InputFile> files_;  // kept, as a pipe can be read only once
  std::map<std::string, Macro> macros_;
  std::map<std::string, Section> sections_;
  std::uint64_t checksum_ = 0;
  std::set<std::string> notes_;
};

std::string_view trimmed(std::string_view text);
/// At white space.
Words split(const Word& line);
/// Joins words until their brackets balance, so that "(1, 2)" is one.
Words bracketed(const Words& words);
/// Takes a number or `?` from the front of `rest`.
std::optional<double> take_number(std::string_view& rest);
double number_in(const Word& word);
Time time_in(const Word& word);
/// Takes "(1,2)" from `rest`, with any text before it.
Coordinates take_coordinates(std::string_view& rest, const Place& place, std::optional<std::size_t> axes);

}  // namespace warpline::cells::detail
