// Reads the coupled models from [top] down, and flattens their links.
#include "models/cells/ma/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <set>

#include "models/cells/ma/functions.hpp"
#include "models/cells/ma/initial_values.hpp"
#include "models/cells/ma/space_reader.hpp"

namespace warpline::cells::detail {
namespace {

constexpr unsigned deepest_model = 100;

/// By moving the decimal point, since 0.07 * 1000 is not 70.
Time in_milliseconds(double seconds) {
  const std::string digits = fmt::format("{}", std::abs(seconds));
  const std::size_t mark = digits.find('e');
  const int exponent = mark == digits.npos ? 0 : std::stoi(digits.substr(mark + 1));
  const std::string moved = fmt::format("{}e{}", digits.substr(0, mark), exponent + 3);
  std::string_view text = moved;
  return take_number(text).value_or(undefined);
}

Component read_generator(const Section& section) {
  static const std::map<std::string, std::vector<const char*>> parameters{{"constant", {"value"}},
                                                                          {"exponential", {"mean"}},
                                                                          {"poisson", {"mean"}},
                                                                          {"normal", {"mean", "deviation"}},
                                                                          {"chi", {"degreesfreedom"}}};
  const Word& law = section.required("distribution");
  if (!parameters.contains(law.text))
    law.place.refuse("the distribution must be constant, exponential, poisson, normal or chi");
  std::array<double, 2> values{};
  std::transform(parameters.at(law.text).begin(), parameters.at(law.text).end(), values.begin(),
                 [&](const char* key) { return single(number_in(section.required(key))); });
  Component generator;
  const Time period = in_milliseconds(number_in(section.required(parameters.at(law.text).front())));
  const bool is_periodic = law.text == "constant" || (law.text == "normal" && values[1] == 0);
  generator.delay = [=, draw = find_function(law.text)](Random& random) {
    return is_periodic ? period : 1000 * single(std::abs((*draw)(values[0], values[1], random)));
  };
  if (Random trial; std::isnan(generator.delay(trial)))
    law.place.refuse("the distribution's parameters are outside its domain");
  if (const Word* word = section.first("initial")) generator.initial = std::trunc(number_in(*word));
  if (const Word* word = section.first("increment")) generator.increment = std::trunc(number_in(*word));
  return generator;
}

class ModelReader {
 public:
  explicit ModelReader(Source& source) : source_(source) {}

  Structure read() {
    read_model(source_.section({"top", {}}), 0);
    for (const auto& [name, index] : components_)
      structure_.components[index].targets = targets_of({name, Way::out, "out"});
    bool has_noted_links = source_.options.settings.classic_links;
    for (const auto& [space, port, exit, place] : cell_exits_) {
      Targets& targets = structure_.spaces[space].outputs[port];
      for (const Target& target : targets_of(exit)) targets.push_back(target);
      if (port.second != "out" || targets.empty() || std::exchange(has_noted_links, true)) continue;
      source_.note(
          place,
          "this link sends the cell's initial value at time 0, as CD++ 4.1 does; with --classic-links it sends "
          "only changes, as classic CD++ does");
    }
    if (!source_.options.events_file.empty()) read_events();
    const auto palette = source_.options.wants_palette ? source_.finder.find_palette() : std::nullopt;
    if (palette && !structure_.spaces.empty()) structure_.spaces.front().palette = read_palette(*palette);
    return std::move(structure_);
  }

 private:
  enum class Way : std::uint8_t { in, out, to_cell };
  /// A model's name, and one of its ports.
  using Port = std::tuple<std::string, Way, std::string>;

  void read_model(const Section& section, unsigned depth) {
    if (depth > deepest_model) section.place.refuse("coupled models may nest 100 deep at most");
    for (const Word& port : section.all("in")) declared_.insert({section.name, Way::in, port.text});
    for (const Word& port : section.all("out")) declared_.insert({section.name, Way::out, port.text});
    const Word* type = section.first("type");
    std::optional<std::uint32_t> space;
    if (type != nullptr && (type->text == "cell" || type->text == "flat")) {
      space = structure_.spaces.size();
      structure_.spaces.push_back(read_space(source_, section));
    } else {
      section.required("components");
      for (const Word& word : section.all("components")) read_component(word, depth);
    }
    const Words ends = bracketed(section.all("link"));
    if (ends.size() % 2 != 0) ends.back().place.refuse("a link needs a source and a destination");
    for (std::size_t at = 0; at < ends.size(); at += 2) read_link(section, space, ends[at], ends[at + 1]);
  }

  void read_component(const Word& word, unsigned depth) {
    const std::size_t sign = word.text.find('@');
    const Word name{word.text.substr(0, sign), word.place};
    if (!names_.insert(name.text).second)
      word.place.refuse(fmt::format("{} is a component twice, or of itself", name.text));
    if (sign == word.text.npos) return read_model(source_.section(name), depth + 1);

    const std::string type = word.text.substr(sign + 1);
    const auto index = static_cast<std::uint32_t>(structure_.components.size());
    const auto add_input = [&](const char* port, Component::Port number) {
      receivers_[*declared_.insert({name.text, Way::in, port}).first] = {false, index, number};
    };
    if (type == "generator") {
      structure_.components.push_back(read_generator(source_.section(name)));
      add_input("stop", Component::stop);
    } else if (type == "queue") {
      Component& queue = structure_.components.emplace_back();
      queue.kind = Component::Kind::queue;
      queue.delay = [preparation = time_in(source_.section(name).required("preparation"))](Random&) {
        return preparation;
      };
      add_input("in", Component::in);
      add_input("done", Component::done);
    } else {
      word.place.refuse(
          fmt::format("{} is a component written in C++, and only Generator and Queue are built in", word.text));
    }
    declared_.insert({name.text, Way::out, "out"});
    components_[name.text] = index;
  }

  Port port_named(const Section& section, const Word& word, bool is_source) const {
    const std::size_t sign = word.text.find('@');
    const bool is_own = sign == word.text.npos;
    Port port{is_own ? section.name : word.text.substr(sign + 1), is_own == is_source ? Way::in : Way::out,
              word.text.substr(0, sign)};
    if (!declared_.contains(port)) {
      word.place.refuse(fmt::format("{} has no {} port {}", std::get<0>(port), is_own == is_source ? "input" : "output",
                                    std::get<2>(port)));
    }
    return port;
  }

  void read_link(const Section& section, std::optional<std::uint32_t> space, const Word& from, const Word& to) {
    const auto is_cell = [&](const Word& word) { return space && word.text.find('(') != word.text.npos; };
    const Port destination = is_cell(to) ? Port{section.name, Way::to_cell, to.text} : port_named(section, to, false);
    if (is_cell(to)) receivers_[destination] = {true, *space, input_named(structure_.spaces[*space], to)};
    if (is_cell(from)) {
      cell_exits_.emplace_back(*space, cell_port(structure_.spaces[*space], from), destination, from.place);
    } else {
      links_[port_named(section, from, true)].insert(destination);
    }
  }

  const Targets& targets_of(const Port& start) {
    const auto [known, is_new] = targets_.try_emplace(start);
    Targets& targets = known->second;
    if (!is_new) return targets;
    std::set<Port> seen{start};
    for (std::deque open{start}; !open.empty(); open.pop_front()) {
      if (receivers_.contains(open.front())) targets.push_back(receivers_.at(open.front()));
      if (!links_.contains(open.front())) continue;
      for (const Port& next : links_.at(open.front())) {
        if (seen.insert(next).second) open.push_back(next);
      }
    }
    return targets;
  }

  void read_events() {
    Words words;
    for (Word& line : source_.lines_of(source_.options.events_file)) {
      line.text.erase(std::min(line.text.find('%'), line.text.size()));
      for (Word& word : split(line)) words.push_back(std::move(word));
    }
    if (words.empty()) source_.note({&source_.options.events_file}, "there is no event");
    Component& file = structure_.components.emplace_back();
    file.kind = Component::Kind::event_file;
    for (std::size_t at = 0; at < words.size(); at += 3) {
      const Time time = time_in(words[at]);
      if (at + 2 >= words.size()) words[at].place.refuse("an event needs a time, a port and a value");
      const double value = source_.precision.as_double(number_in(words[at + 2]));
      for (const Target& target : targets_of(port_named(source_.section({"top", {}}), words[at + 1], true))) {
        file.events.push_back({time, target, value});
      }
    }
  }

  Source& source_;
  Structure structure_;
  std::set<std::string> names_{"top"};
  std::map<std::string, std::uint32_t> components_;
  std::set<Port> declared_;
  std::map<Port, std::set<Port>> links_;
  std::map<Port, Target> receivers_;
  std::vector<std::tuple<std::uint32_t, std::pair<std::uint64_t, std::string>, Port, Place>> cell_exits_;
  std::map<Port, Targets> targets_;
};

}  // namespace

Structure read_model(const ReadOptions& options) {
  Source source(options);
  Structure structure = ModelReader(source).read();
  const std::uint64_t checksum = source.checksum();
  // Only now is the precision of every number known.
  if (source.precision.any_shared()) {
    structure = {};
    structure = ModelReader(source).read();
  }
  structure.checksum = checksum + (options.cdpp_compat ? 1 : 0);
  structure.notes.assign(source.notes().begin(), source.notes().end());
  return structure;
}

}  // namespace warpline::cells::detail
