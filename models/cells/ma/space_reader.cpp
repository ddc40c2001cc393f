#include "models/cells/ma/space_reader.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "models/cells/ma/initial_values.hpp"
#include "models/cells/ma/program.hpp"

namespace warpline::cells::detail {
namespace {

constexpr std::size_t most_ports_and_variables = 1024;

void read_extents(const Section& section, Space& space) {
  const Word* dim = section.first("dim");
  if (dim != nullptr && (section.first("width") != nullptr || section.first("height") != nullptr)) {
    dim->place.refuse("give dim, or width and height, but not both");
  }
  const Word sizes = dim != nullptr
                         ? bracketed(section.all("dim")).front()
                         : Word{fmt::format("({},{})", section.required("height").text, section.required("width").text),
                                section.required("width").place};
  std::string_view rest = sizes.text;
  space.extents = take_coordinates(rest, sizes.place, std::nullopt);
  space.origin = sizes.place.text();
  space.cells();
}

void read_neighbours(const Section& section, Space& space) {
  const Place place = section.required("neighbors").place;
  std::set<Coordinates> seen;
  for (const Word& word : bracketed(section.all("neighbors"))) {
    for (std::string_view rest = word.text; rest.find('(') != rest.npos;) {
      const Coordinates offset = take_coordinates(rest, word.place, space.extents.size());
      if (seen.insert(offset).second) space.offsets.push_back(offset);
    }
  }
  if (!seen.contains(Coordinates(space.extents.size()))) {
    place.refuse("neighbors must include the cell itself, at the zero offset");
  }
}

template <class RulesNamed>
void read_zones(const Section& section, Space& space, RulesNamed rules_named) {
  Words words;
  for (const Word& word : bracketed(section.all("zone"))) {
    std::string spaced;
    for (const char c : word.text) spaced += c == '{' || c == '}' ? std::string{' ', c, ' '} : std::string{c};
    for (Word& part : split({spaced, word.place})) words.push_back(std::move(part));
  }
  for (auto word = words.begin(); word != words.end(); ++word) {
    const auto close = std::find_if(word, words.end(), [](const Word& next) { return next.text == "}"; });
    if (close == words.end() || close - word < 2 || word[1].text != "{")
      word->place.refuse("a zone needs a rule section and then { ranges }");
    const std::size_t rules = rules_named(*word);
    Word ranges{"", word->place};
    for (word += 2; word != close; ++word) ranges.text += word->text;
    for (std::string_view rest = ranges.text; rest.find_first_not_of(',') != rest.npos;) {
      Coordinates low = take_coordinates(rest, ranges.place, space.extents.size());
      Coordinates high = rest.starts_with("..") ? take_coordinates(rest, ranges.place, low.size()) : low;
      for (std::size_t axis = 0; axis < low.size(); ++axis) {
        if (low[axis] > high[axis]) std::swap(low[axis], high[axis]);
        // A range that only reaches past the edge is cut there, and one that lies past it wraps.
        if (!space.wrapped || (low[axis] < space.extents[axis] && high[axis] >= 0)) continue;
        const std::int64_t shift = wrap(low[axis], space.extents[axis]) - low[axis];
        low[axis] += shift;
        high[axis] += shift;
      }
      space.zones.push_back({low, high, rules});
    }
  }
}

}  // namespace

std::pair<std::uint64_t, std::string> cell_port(const Space& space, const Word& word) {
  std::string_view rest = word.text;
  const std::optional<std::uint64_t> cell = space.cell_at(take_coordinates(rest, word.place, space.extents.size()));
  if (!cell || word.text.find('@') == word.text.npos)
    word.place.refuse(fmt::format("{} is not a port of a cell on the grid", word.text));
  return {*cell, word.text.substr(0, word.text.find('@'))};
}

std::uint32_t input_named(Space& space, const Word& word) {
  const auto [cell, port] = cell_port(space, word);
  const auto [entry, is_new] = space.input_index.try_emplace({cell, port}, space.inputs.size());
  if (is_new) space.inputs.push_back({cell, port, std::nullopt});
  return entry->second;
}

Space read_space(Source& source, const Section& section) {
  Space space;
  space.name = section.name;
  read_extents(section, space);
  space.inertial = section.required("delay").text == "inertial";
  space.wrapped = section.required("border").text == "wrapped";
  const Word& delay = section.required("defaultdelaytime");
  space.default_delay = delay.text.find(':') != delay.text.npos ? time_in(delay) : std::floor(number_in(delay));
  if (!(space.default_delay >= 0)) delay.place.refuse("defaultDelayTime must be 0 or more");
  read_neighbours(section, space);
  std::set<std::string_view> ports{"out"};
  for (const Word& port : section.all("neighborports")) {
    if (ports.insert(port.text).second) space.ports.push_back(port.text);
  }
  std::vector<std::string> variables;
  for (const Word& variable : section.all("statevariables")) variables.push_back(variable.text);
  if (space.ports.size() + variables.size() > most_ports_and_variables)
    section.place.refuse("a cell may have 1024 ports and variables at most");

  read_initial_values(source, section, space);

  std::map<std::string, std::size_t> compiled;
  const auto rules_named = [&](const Word& name) {
    const auto [entry, is_new] = compiled.try_emplace(name.text, space.rules.size());
    if (is_new) space.rules.push_back(compile_rules(source, name, space, variables));
    return entry->second;
  };
  if (const Word* name = section.first("localtransition"))
    space.zones.push_back({Coordinates(space.extents.size()), space.extents, rules_named(*name)});
  read_zones(section, space, rules_named);
  const Words pairs = bracketed(section.all("portintransition"));
  if (pairs.size() % 2 != 0) pairs.back().place.refuse("portInTransition needs a cell's port and a rule section");
  for (std::size_t at = 0; at < pairs.size(); at += 2) {
    const std::uint32_t input = input_named(space, pairs[at]);
    space.inputs[input].rules = rules_named(pairs[at + 1]);
  }
  return space;
}

}  // namespace warpline::cells::detail
