#include "models/cells/ma/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "models/cells/ma/tokens.hpp"
#include "models/text.hpp"

namespace warpline::cells::detail {
namespace {

constexpr std::string_view blanks = " \t\r\n\f\v";
constexpr unsigned deepest_macro = 32;
constexpr std::size_t most_expanded_bytes = std::size_t{64} << 20;
constexpr std::string_view macro_limits = "macros may nest 32 deep and expand to 64 MiB at most";

bool is_digits(std::string_view text) { return !text.empty() && text.find_first_not_of("0123456789") == text.npos; }

/// Takes "(argument)" from the front of `rest`.
std::string take_argument(std::string_view& rest, const Place& place) {
  rest = trimmed(rest);
  const std::size_t close = rest.find(')');
  if (!rest.starts_with('(') || close == rest.npos) place.refuse("expected a name in ( ) after the directive");
  std::string argument(trimmed(rest.substr(1, close - 1)));
  rest.remove_prefix(close + 1);
  return argument;
}

void add_words(std::string_view text, const Place& place, Words& words) {
  while (!(text = trimmed(text)).empty()) {
    const std::size_t size = text.starts_with(":=")  ? 2
                             : text.starts_with(':') ? 1
                                                     : text.find_first_of(" \t\r\n\f\v:");
    words.push_back({std::string(text.substr(0, size)), place});
    text.remove_prefix(words.back().text.size());
  }
}

}  // namespace

std::string Place::text() const { return fmt::format("{}:{}", *file, line); }

void Place::refuse(std::string_view cause) const { throw InputError(fmt::format("{}: {:.400}", text(), cause)); }

const Words& Section::all(std::string_view key) const {
  static const Words none;
  const auto found = keys.find(key);
  return found == keys.end() ? none : found->second;
}

const Word* Section::first(std::string_view key) const { return all(key).empty() ? nullptr : all(key).data(); }

const Word& Section::required(std::string_view key) const {
  if (first(key) == nullptr) place.refuse(fmt::format("[{}] needs a value for {}", name, key));
  return *first(key);
}

Source::Source(const ReadOptions& read_options) : options(read_options), finder(options.path) {
  Words lines = lines_of(options.path);
  // Macros are measured before any is expanded, so that too many are refused in little memory.
  std::size_t expanded_bytes = 0;
  for (Word& line : lines) {
    line.text = std::string(trimmed(std::string_view(line.text).substr(0, line.text.find('%'))));
    if (line.text.starts_with("#include")) {
      std::string_view rest = std::string_view(line.text).substr(std::string_view("#include").size());
      std::string name = take_argument(rest, line.place);
      if (!finder.find(name)) std::erase(name, ' ');
      include({name, line.place});
      line.text.clear();
    }
    expanded_bytes += measure(line, 0).bytes;
    if (expanded_bytes > most_expanded_bytes) line.place.refuse(macro_limits);
  }
  Words words;
  for (const Word& line : lines) expand(line, words);
  group(words);
  if (find("top") == nullptr) Place{&files_.find(options.path)->first}.refuse("there is no [top] section");
  for (const auto& [name, section] : sections_) {
    const Tokens tokens(section.all("rule"), section.place);
    longest_tuple = std::max(longest_tuple, tokens.longest_tuple());
    for (const double number : tokens.compared_or_stored()) precision.watch(number);
  }
}

void Source::note(const Place& place, std::string_view text) {
  notes_.insert(fmt::format("{}: {}", place.text(), text));
}

const Section* Source::find(const std::string& name) const {
  const auto found = sections_.find(name);
  return found == sections_.end() ? nullptr : &found->second;
}

const Section& Source::section(const Word& name) const {
  if (find(name.text) == nullptr) name.place.refuse(fmt::format("there is no section [{}]", name.text));
  return *find(name.text);
}

std::string Source::locate(const Word& name) {
  const std::optional<std::string> path = finder.find(name.text);
  if (!path)
    name.place.refuse(fmt::format("there is no file {} beside the model or in the working directory", name.text));
  return *path;
}

Words Source::lines_of(const std::string& path, bool* ends_with_newline) {
  const auto& [name, file] = *files_.try_emplace(path, path).first;
  Words lines;
  for (InputCursor cursor; const auto line = file.read_line(cursor);) {
    lines.push_back({"", {&name, cursor.line}});
    std::string& text = lines.back().text;
    for (std::string_view rest = *line; !rest.empty();) {
      const std::size_t no_break_space = rest.find("\xC2\xA0");
      text += models::lower_case(rest.substr(0, no_break_space));
      if (no_break_space == rest.npos) break;
      text += ' ';
      rest.remove_prefix(no_break_space + 2);
    }
    checksum_ = models::text_checksum(text + "\n", checksum_);
  }
  if (ends_with_newline != nullptr) *ends_with_newline = file.text().ends_with('\n') || file.text().ends_with('\r');
  return lines;
}

void Source::include(const Word& name) {
  std::optional<Word> open;
  Words body;
  for (Word& line : lines_of(locate(name))) {
    line.text.erase(std::min(line.text.find('%'), line.text.size()));
    if (const std::size_t at = line.text.find("#beginmacro"); !open && at != line.text.npos) {
      std::string_view rest = std::string_view(line.text).substr(at + std::string_view("#beginmacro").size());
      open = {take_argument(rest, line.place), line.place};
      continue;
    }
    if (!open) continue;
    const std::size_t end = line.text.find("#endmacro");
    body.push_back({line.text.substr(0, end), line.place});
    if (end != line.text.npos)
      macros_.try_emplace(std::exchange(open, std::nullopt).value_or(Word{}).text, Macro{std::exchange(body, {})});
  }
  if (open) open->place.refuse(fmt::format("the macro {} has no #EndMacro", open->text));
}

template <class Text, class Use>
void Source::for_each_part(const Word& line, Text text, Use use) {
  std::string_view rest = line.text;
  for (std::size_t at = 0; (at = rest.find("#macro")) != rest.npos;) {
    text(rest.substr(0, at));
    rest.remove_prefix(at + std::string_view("#macro").size());
    const std::string name = take_argument(rest, line.place);
    if (!macros_.contains(name)) line.place.refuse(fmt::format("unknown macro {}", name));
    use(macros_.at(name));
  }
  text(rest);
}

// Of what the line's macros paste in.
Source::Extent Source::measure(const Word& line, unsigned depth) {
  constexpr std::size_t bytes_for_a_line = 16;
  Extent total;
  const auto add = [&](Extent& sum, const Extent& part) {
    sum = {sum.bytes + part.bytes, std::max(sum.depth, part.depth)};
    if (depth + sum.depth > deepest_macro || sum.bytes > most_expanded_bytes) line.place.refuse(macro_limits);
  };
  const auto use = [&](Macro& macro) {
    if (!macro.extent) {
      Extent body;
      add(body, {0, 1});
      for (const Word& pasted : macro.lines) {
        const Extent inner = measure(pasted, depth + 1);
        add(body, {trimmed(pasted.text).size() + bytes_for_a_line + inner.bytes, inner.depth + 1});
      }
      macro.extent = body;
    }
    add(total, *macro.extent);
  };
  for_each_part(
      line, [](std::string_view) {}, use);
  return total;
}

void Source::expand(const Word& line, Words& words) {
  const auto paste = [&](const Macro& macro) {
    for (const Word& pasted : macro.lines) expand(pasted, words);
  };
  for_each_part(
      line, [&](std::string_view text) { add_words(text, line.place, words); }, paste);
}

void Source::group(const Words& words) {
  Section* section = nullptr;
  Words* values = nullptr;
  std::ptrdiff_t open_braces = 0;
  for (std::size_t at = 0; at < words.size(); ++at) {
    Word word = words[at];
    const auto colon_follows = [&] { return at + 1 < words.size() && words[at + 1].text == ":"; };
    const bool is_bracketed = word.text.size() > 2 && word.text.front() == '[' && word.text.back() == ']';
    const bool key_follows = at + 2 < words.size() && words[at + 2].text == ":";
    const bool is_tuple = word.text.find(',') != word.text.npos ||
                          (at > 1 && words[at - 2].text == "initialvalue" && words[at - 1].text == ":") ||
                          (open_braces > 0 && !key_follows);
    if (is_bracketed && !is_tuple) {
      const std::string name = word.text.substr(1, word.text.size() - 2);
      section = &sections_.try_emplace(name, Section{name, word.place, {}}).first->second;
      values = nullptr;
    } else if (colon_follows() && !is_digits(word.text)) {
      values = section != nullptr ? &section->keys[word.text] : nullptr;
      open_braces = 0;
      ++at;
    } else if (values != nullptr) {
      for (; colon_follows() && at + 2 < words.size(); at += 2) word.text.append(1, ':').append(words[at + 2].text);
      open_braces +=
          std::count(word.text.begin(), word.text.end(), '{') - std::count(word.text.begin(), word.text.end(), '}');
      values->push_back(std::move(word));
    }
  }
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

Words split(const Word& line) {
  Words words;
  for (std::string_view rest = line.text; !(rest = trimmed(rest)).empty();
       rest.remove_prefix(words.back().text.size())) {
    words.push_back({std::string(rest.substr(0, rest.find_first_of(blanks))), line.place});
  }
  return words;
}

Words bracketed(const Words& words) {
  Words joined;
  std::ptrdiff_t open = 0;
  for (const Word& word : words) {
    open > 0 ? void(joined.back().text += word.text) : joined.push_back(word);
    for (const char c : word.text) open += c == '(' || c == '[' ? 1 : (c == ')' || c == ']') && open > 0 ? -1 : 0;
  }
  return joined;
}

std::optional<double> take_number(std::string_view& rest) {
  std::string_view text = trimmed(rest);
  if (text.starts_with('?')) {
    rest = text.substr(1);
    return undefined;
  }
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || !std::isfinite(value)) return std::nullopt;
  rest = text.substr(static_cast<std::size_t>(end - text.data()));
  return value;
}

double number_in(const Word& word) {
  std::string_view rest = word.text;
  const std::optional<double> value = take_number(rest);
  if (!value || !rest.empty()) word.place.refuse(fmt::format("expected a number, not \"{}\"", word.text));
  return *value;
}

Time time_in(const Word& word) {
  std::vector<std::string> fields{""};
  for (const char c : word.text) c == ':' ? void(fields.emplace_back()) : fields.back().push_back(c);
  if (fields.size() == 5 && is_digits(fields[4])) fields[4].insert(0, "0.");
  constexpr std::array units{3'600'000.0, 60'000.0, 1000.0, 1.0, 1.0};
  Time time = fields.size() == 4 || fields.size() == 5 ? 0 : -1;
  for (std::size_t index = 0; index < fields.size() && time >= 0; ++index) {
    std::string_view rest = fields[index];
    const double value = take_number(rest).value_or(-1);
    time = value >= 0 && rest.empty() ? time + value * units[index] : -1;
  }
  if (time < 0) word.place.refuse(fmt::format("expected a time as hh:mm:ss:ms, not \"{}\"", word.text));
  return time;
}

Coordinates take_coordinates(std::string_view& rest, const Place& place, std::optional<std::size_t> axes) {
  const std::string_view whole = trimmed(rest).substr(0, 200);
  const auto refuse = [&] {
    place.refuse(fmt::format("expected whole numbers in brackets, such as (1,2), not \"{}\"", whole));
  };
  if (rest.find('(') == rest.npos) refuse();
  rest.remove_prefix(rest.find('('));
  Coordinates result;
  do {
    rest.remove_prefix(1);
    const double value = take_number(rest).value_or(undefined);
    if (!(std::abs(value) < 1e15) || value != std::floor(value)) refuse();
    result.push_back(static_cast<std::int64_t>(value));
    rest = trimmed(rest);
  } while (rest.starts_with(','));
  if (!rest.starts_with(')')) refuse();
  rest.remove_prefix(1);
  if (axes && result.size() != *axes) place.refuse(fmt::format("\"{}\" needs {} coordinates", whole, *axes));
  return result;
}

}  // namespace warpline::cells::detail
