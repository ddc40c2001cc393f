#include "models/cells/ma/initial_values.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace warpline::cells::detail {
namespace {

constexpr std::size_t longest_allowed_tuple = 255;

class ValueReader {
 public:
  ValueReader(Source& source, const Section& section, Space& space)
      : source_(source), section_(section), space_(space) {}

  void read() {
    section_.required("initialvalue");
    const Word everywhere = bracketed(section_.all("initialvalue")).front();
    const Words defaults = bracketed(section_.all("statevalues"));
    const Words cell_lines = side_file("initialcellsvalue");
    const Words map_lines = side_file("initialmapvalue");
    const Words variable_lines = side_file("initialvariablesvalue");
    const std::size_t longest_tuple =
        std::max({source_.longest_tuple, longest_in({everywhere}), longest_in(defaults), longest_in(cell_lines),
                  longest_in(map_lines), longest_in(variable_lines)});
    if (longest_tuple > longest_allowed_tuple) section_.place.refuse("a tuple may have 255 elements at most");
    space_.width = longest_tuple + 1;
    if (space_.cells() * space_.width > most_cells)
      section_.place.refuse(fmt::format("the cells' tuples may hold {} numbers at most", most_cells));
    space_.variables.resize(section_.all("statevariables").size() * space_.width);
    check_stored_values(space_, source_.options.settings);

    std::string_view rest = everywhere.text;
    space_.initial = InitialValues(take_value(rest, everywhere.place, false));
    read_rows();
    read_row_digits();
    for_each_cell_line("initialcellsvalue", cell_lines,
                       [&](std::uint64_t cell, std::string_view text, const Place& place) {
                         set(cell, take_value(text, place, false));
                       });
    if (const Word* file = section_.first("initialmapvalue")) read_map(*file, map_lines);
    read_variables(defaults, variable_lines);
  }

 private:
  static std::size_t longest_in(const Words& words) {
    std::size_t longest = 0;
    for (const Word& word : words) {
      std::size_t elements = 0;
      for (const char c : word.text) {
        elements = c == '[' ? 1 : c == ']' ? 0 : c == ',' && elements != 0 ? elements + 1 : elements;
        longest = std::max(longest, elements);
      }
    }
    return longest;
  }

  Words side_file(std::string_view key) {
    const Word* name = section_.first(key);
    if (name == nullptr) return {};
    bool ends_with_newline = false;
    Words lines = source_.lines_of(source_.locate(*name), &ends_with_newline);
    if (ends_with_newline || lines.empty() || trimmed(lines.back().text).empty()) return lines;
    if (source_.options.cdpp_compat) {
      lines.pop_back();
    } else {
      source_.note(lines.back().place, "CD++ would drop this last line, as no newline ends it; --cdpp-compat does too");
    }
    return lines;
  }

  /// A number, `?` or a tuple, as Space::width doubles.
  std::vector<double> take_value(std::string_view& rest, const Place& place, bool is_single) const {
    rest = trimmed(rest);
    const std::string_view whole = rest;
    const auto refuse = [&] { place.refuse(fmt::format("expected a number, ? or a tuple, not \"{}\"", whole)); };
    const bool is_tuple = rest.starts_with('[');
    std::vector<double> value;
    do {
      if (is_tuple) rest.remove_prefix(1);
      const std::optional<double> number = take_number(rest);
      if (!number) refuse();
      value.push_back(is_single ? source_.precision.as_single(number.value_or(0))
                                : source_.precision.as_double(number.value_or(0)));
      if (is_tuple) rest = trimmed(rest);
    } while (is_tuple && rest.starts_with(','));
    // Text after a value is ignored, but what looks like a decimal comma would change it.
    if (is_tuple ? !rest.starts_with(']') : rest.starts_with(',') && rest.find_first_of("0123456789") == 1) refuse();
    const auto length = static_cast<double>(value.size());
    value.resize(space_.width);
    if (is_tuple) {
      rest.remove_prefix(1);
      value.back() = length;
    }
    return value;
  }

  void set(std::uint64_t cell, std::vector<double> value) {
    value.resize(space_.width);
    std::copy(value.begin(), value.end(), space_.initial.to_set(cell));
  }

  std::uint64_t first_cell_of_row(const Word& word) const {
    const double row = number_in(word);
    if (space_.extents.size() != 2) word.place.refuse("initial rows need a space of two dimensions");
    const bool is_whole = std::abs(row) < 1e15 && row == std::floor(row);
    const auto cell = is_whole ? space_.cell_at({static_cast<std::int64_t>(row), 0}) : std::nullopt;
    if (!cell) word.place.refuse(fmt::format("there is no row {}: the space has {}", word.text, space_.extents[0]));
    return *cell;
  }

  void read_rows() {
    const Words& words = section_.all("initialrow");
    const auto columns = static_cast<std::size_t>(space_.extents.back());
    for (std::size_t at = 0; at < words.size(); at += columns + 1) {
      const std::uint64_t first = first_cell_of_row(words[at]);
      if (at + columns >= words.size())
        words[at].place.refuse(fmt::format("initialRow needs a row number and {} values", columns));
      for (std::size_t column = 0; column < columns; ++column)
        set(first + column, {source_.precision.as_single(number_in(words[at + 1 + column]))});
    }
  }

  void read_row_digits() {
    const Words& words = section_.all("initialrowvalue");
    const auto columns = static_cast<std::size_t>(space_.extents.back());
    for (std::size_t at = 0; at < words.size(); at += 2) {
      std::uint64_t cell = first_cell_of_row(words[at]);
      if (at + 1 == words.size() || words[at + 1].text.size() != columns) {
        words[at].place.refuse(fmt::format("initialRowValue needs a row number and a word of {} characters", columns));
      }
      for (const char c : words[at + 1].text) set(cell++, {c >= '0' && c <= '9' ? c - '0' : undefined});
    }
  }

  template <class Visit>
  void for_each_cell_line(std::string_view key, const Words& lines, Visit visit) const {
    bool sets_a_cell = false;
    std::vector<Place> off_grid;
    for (const Word& line : lines) {
      const std::size_t equals = line.text.find('=');
      if (equals == line.text.npos) continue;
      std::string_view left = std::string_view(line.text).substr(0, equals);
      if (const auto cell = space_.cell_at(take_coordinates(left, line.place, space_.extents.size()))) {
        visit(*cell, std::string_view(line.text).substr(equals + 1), line.place);
        sets_a_cell = true;
      } else {
        off_grid.push_back(line.place);
      }
    }
    if (!off_grid.empty()) {
      source_.note(
          off_grid.front(),
          fmt::format("{} line(s), from this one on, name a cell outside the grid and are left out", off_grid.size()));
    }
    if (const Word* file = section_.first(key); file != nullptr && !sets_a_cell)
      source_.note(file->place, fmt::format("{} sets no cell; a line that does is like (0,1) = 5", file->text));
  }

  void read_map(const Word& file, const Words& lines) {
    std::uint64_t cell = 0;
    for (const Word& line : lines) {
      std::string_view rest = trimmed(line.text);
      if (!rest.empty() && cell < space_.cells()) set(cell++, take_value(rest, line.place, true));
    }
    if (cell < space_.cells())
      file.place.refuse(fmt::format("{} has {} values, and the space has {} cells", file.text, cell, space_.cells()));
  }

  void read_variables(const Words& defaults, const Words& lines) {
    const std::size_t count = section_.all("statevariables").size();
    if (!defaults.empty() && defaults.size() != count) {
      defaults.front().place.refuse(
          fmt::format("there are {} stateValues for {} stateVariables", defaults.size(), count));
    }
    const auto append = [&](std::vector<double>& to, std::string_view& rest, const Place& place, bool is_single) {
      for (const double part : take_value(rest, place, is_single)) to.push_back(part);
    };
    space_.variables.clear();
    for (std::size_t index = 0; index < count; ++index) {
      std::string_view rest = defaults.empty() ? std::string_view("?") : defaults[index].text;
      append(space_.variables, rest, defaults.empty() ? section_.place : defaults[index].place, true);
    }
    for_each_cell_line("initialvariablesvalue", lines,
                       [&](std::uint64_t cell, std::string_view text, const Place& place) {
                         std::vector<double>& values = space_.variables_by_cell[cell] = {};
                         for (std::size_t index = 0; index < count; ++index) append(values, text, place, false);
                       });
  }

  Source& source_;
  const Section& section_;
  Space& space_;
};

std::vector<double> numbers_in_line(std::string_view rest) {
  std::vector<double> numbers;
  while (!(rest = trimmed(rest)).empty()) {
    if (const std::optional<double> number = take_number(rest)) {
      numbers.push_back(*number);
    } else if (std::string_view("[];,").find(rest.front()) != rest.npos) {
      rest.remove_prefix(1);
    } else {
      break;
    }
  }
  return numbers;
}

}  // namespace

void read_initial_values(Source& source, const Section& section, Space& space) {
  ValueReader(source, section, space).read();
}

// Colours do not bear on a run, so a line that makes no sense is passed over.
std::vector<ColourRange> read_palette(const std::string& path) {
  const InputFile file(path);
  std::vector<ColourRange> palette;
  std::size_t ranges = 0;
  for (InputCursor cursor; const auto line = file.read_line(cursor);) {
    const std::vector<double> numbers = numbers_in_line(*line);
    const auto channel = [&](std::size_t back) {
      return static_cast<std::uint8_t>(std::fmin(std::fmax(numbers[numbers.size() - back], 0), 255));
    };
    if (numbers.size() == 3 || numbers.size() == 5) palette.push_back({0, 0, {channel(3), channel(2), channel(1)}});
    if ((numbers.size() == 2 || numbers.size() == 5) && ranges < palette.size()) {
      palette[ranges].low = numbers[0];
      palette[ranges++].high = numbers[1];
    }
  }
  palette.resize(ranges);
  // Where two ranges meet, the value belongs to the one that starts there.
  std::stable_sort(palette.begin(), palette.end(), [](const ColourRange& a, const ColourRange& b) {
    return std::pair(std::fmax(a.low, -never), -std::fmin(a.high, never)) >
           std::pair(std::fmax(b.low, -never), -std::fmin(b.high, never));
  });
  return palette;
}

}  // namespace warpline::cells::detail
