#include "models/bundled/network.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "warpline/errors.hpp"
#include "warpline/input_file.hpp"

namespace warpline::models {
namespace {

using Json = nlohmann::json;
using Path = Json::json_pointer;

/// A JSON file that knows the line of each value.
class Document {
 public:
  explicit Document(const std::string& path) : path_(path) {
    const InputFile file(path);
    std::vector<std::size_t> line_ends;
    std::string text;
    for (InputCursor cursor; const auto line = file.read_line(cursor); line_ends.push_back(text.size())) {
      text.append(*line).push_back('\n');
    }
    std::stringbuf buffer(text, std::ios::in);
    const auto line = [&] {
      const auto read = static_cast<std::size_t>(buffer.pubseekoff(0, std::ios::cur, std::ios::in));
      return static_cast<std::size_t>(std::lower_bound(line_ends.begin(), line_ends.end(), read) - line_ends.begin()) +
             1;
    };
    std::istream stream(&buffer);
    try {
      root = Json::parse(
          stream, [&](int, Json::parse_event_t event, Json& value) { return note(event, value, line()); }, true, true);
    } catch (const Json::exception& error) {
      const std::string_view what = error.what();
      refuse_at(line(), what.substr(what.find(": ") == what.npos ? what.find(' ') + 1 : what.find(": ") + 2));
    }
  }

  [[noreturn]] void refuse(Path where, std::string_view cause) const {
    while (!where.empty() && !lines_.contains(where.to_string())) where.pop_back();
    refuse_at(where.empty() ? 1 : lines_.at(where.to_string()), cause);
  }
  void require(bool holds, const Path& where, std::string_view cause) const {
    if (!holds) refuse(where, cause);
  }
  void allow_keys(const Path& where, const std::vector<std::string>& known) const {
    require(root.at(where).is_object(), where, "expected an object in { }");
    for (const auto& item : root.at(where).items()) {
      require(std::find(known.begin(), known.end(), item.key()) != known.end(), where / item.key(),
              fmt::format("unknown key \"{}\"; the keys here are {}", item.key(), fmt::join(known, ", ")));
    }
  }
  double number(const Path& where, double otherwise, double most) const {
    if (!root.contains(where)) return otherwise;
    const Json& value = root.at(where);
    require(value.is_number() && value >= 0 && value <= most, where,
            fmt::format("\"{}\" must be a number from 0 to {:g}", where.back(), most));
    return value;
  }
  std::uint32_t count(const Path& where, std::uint32_t otherwise) const {
    const double value = number(where, otherwise, 1e8);
    require(value == std::floor(value), where, fmt::format("\"{}\" must be a whole number", where.back()));
    return static_cast<std::uint32_t>(value);
  }
  std::string text(const Path& where) const {
    require(root.contains(where) && root.at(where).is_string(), where,
            fmt::format("expected text in quotes for \"{}\"", where.back()));
    return root.at(where);
  }

  Json root;

 private:
  [[noreturn]] void refuse_at(std::size_t line, std::string_view cause) const {
    throw InputError(fmt::format("{}:{}: {:.300}", path_, line, cause));
  }

  bool note(Json::parse_event_t event, const Json& value, std::size_t line) {
    using Event = Json::parse_event_t;
    if (event == Event::key) {
      open_.back().child = open_.back().path / value.get<std::string>();
      if (!lines_.emplace(open_.back().child.to_string(), line).second)
        refuse_at(line, value.dump() + " is given twice");
    } else if (event == Event::object_end || event == Event::array_end) {
      open_.pop_back();
    } else {
      if (!open_.empty() && open_.back().is_array) {
        open_.back().child = open_.back().path / open_.back().items++;
        lines_.emplace(open_.back().child.to_string(), line);
      }
      if (event != Event::value)
        open_.push_back({open_.empty() ? Path() : open_.back().child, event == Event::array_start, 0, Path()});
      if (open_.size() > 16) refuse_at(line, "it is nested too deeply");
    }
    return true;
  }

  struct Open {
    Path path;
    bool is_array;
    std::size_t items;
    Path child;
  };
  std::string path_;
  std::vector<Open> open_;
  std::map<std::string, std::size_t> lines_;
};

class NetworkReader {
 public:
  explicit NetworkReader(const std::string& path) : file_(path) {}

  Network read() {
    file_.allow_keys(Path(), {"description", "transit", "stations"});
    network_.transit = file_.number(Path("/transit"), 0, 1e100);
    file_.require(file_.root.contains(list_) && file_.root.at(list_).is_array() && !file_.root.at(list_).empty(), list_,
                  "\"stations\" must be a list of at least one station");
    const std::size_t count = file_.root.at(list_).size();
    for (std::size_t index = 0; index < count; ++index) {
      const std::string name = file_.text(list_ / index / "name");
      file_.require(ids_.emplace(name, index).second, list_ / index / "name",
                    fmt::format("the name \"{}\" is taken", name));
    }
    for (std::size_t index = 0; index < count; ++index) network_.stations.push_back(read_station(list_ / index));
    for (std::size_t index = 0; index < count; ++index) {
      if (network_.stations[index].kind == Station::Kind::fork) check_branches(index);
    }
    return network_;
  }

 private:
  LpId station_named(const std::string& name, const Path& where) const {
    file_.require(ids_.contains(name), where, fmt::format("there is no station \"{}\"", name));
    return ids_.at(name);
  }

  Station read_station(const Path& at) const {
    Station station;
    station.name = file_.text(at / "name");
    const std::string type = file_.root.contains(at / "type") ? file_.text(at / "type") : "queue";
    if (type == "fork") {
      station.kind = Station::Kind::fork;
      file_.allow_keys(at, {"name", "type", "branches", "customers", "arrivals"});
      const Path list = at / "branches";
      file_.require(file_.root.contains(list) && file_.root.at(list).is_array() && !file_.root.at(list).empty(), list,
                    "a fork needs a list of \"branches\"");
      for (std::size_t index = 0; index < file_.root.at(list).size(); ++index) {
        station.targets.push_back(station_named(file_.text(list / index), list / index));
      }
    } else if (type == "join") {
      station.kind = Station::Kind::join;
      file_.allow_keys(at, {"name", "type", "routing"});
    } else {
      file_.require(type == "queue", at / "type", "\"type\" must be queue, fork or join");
      read_service(at, station);
    }
    station.customers = file_.count(at / "customers", 0);
    station.arrivals = file_.number(at / "arrivals", 0, 1e100);
    if (station.kind != Station::Kind::fork) read_routing(at / "routing", station);
    return station;
  }

  void read_service(const Path& at, Station& station) const {
    file_.allow_keys(at, {"name", "type", "service", "distribution", "servers", "customers", "arrivals", "routing"});
    station.service = file_.number(at / "service", 0, 1e100);
    file_.require(station.service > 0, at / "service", "a queue needs a mean \"service\" time above 0");
    station.servers = file_.count(at / "servers", 1);
    file_.require(station.servers > 0, at / "servers", "\"servers\" must be at least 1");
    const std::string law = file_.root.contains(at / "distribution") ? file_.text(at / "distribution") : "exponential";
    station.constant = law == "constant";
    file_.require(station.constant || law == "exponential", at / "distribution",
                  "\"distribution\" must be exponential or constant");
  }

  void read_routing(const Path& at, Station& station) const {
    file_.require(file_.root.contains(at) && file_.root.at(at).is_object(), at,
                  "a station needs \"routing\", such as {\"exit\": 1}");
    double sum = 0;
    for (const auto& item : file_.root.at(at).items()) {
      station.targets.push_back(station_named(item.key(), at / item.key()));
      sum += station.shares.emplace_back(file_.number(at / item.key(), 0, 1));
    }
    file_.require(std::abs(sum - 1) <= 1e-6, at,
                  fmt::format("the routing of \"{}\" sums to {:.9g}, not 1", station.name, sum));
  }

  void check_branches(std::size_t fork) const {
    std::set<LpId> seen;
    std::set<LpId> joins;
    const auto require = [&](bool holds) {
      file_.require(holds, list_ / fork / "branches",
                    "a fork's branches must all lead to one join, with no exit or other fork on the way");
    };
    for (std::vector<LpId> open = network_.stations[fork].targets; !open.empty();) {
      const LpId id = open.back();
      open.pop_back();
      require(id != Station::exit && network_.stations[id].kind != Station::Kind::fork);
      const Station& station = network_.stations[id];
      if (station.kind == Station::Kind::join) {
        joins.insert(id);
      } else if (seen.insert(id).second) {
        open.insert(open.end(), station.targets.begin(), station.targets.end());
      }
    }
    require(joins.size() == 1);
  }

  Document file_;
  Path list_{"/stations"};
  std::map<std::string, LpId> ids_{{"exit", Station::exit}};
  Network network_;
};

}  // namespace

Network read_network(const std::string& path) { return NetworkReader(path).read(); }

}  // namespace warpline::models
