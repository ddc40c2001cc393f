// A Cell-DEVS model after it has been read: cell spaces, built-in components, and flattened links.
#pragma once

#include <map>
#include <span>

#include "warpline/cells.hpp"

namespace warpline::cells::detail {

inline constexpr std::uint64_t most_cells = std::uint64_t{1} << 28;
inline constexpr std::size_t most_axes = 16;

inline std::int64_t wrap(std::int64_t coordinate, std::int64_t extent) {
  return (coordinate % extent + extent) % extent;
}

class Rules {
 public:
  virtual ~Rules() = default;
  /// Evaluates these cells of the step's tile.
  virtual void evaluate(TileStep& step, std::span<const std::uint32_t> positions) const = 0;
  /// Of any rule that can change a cell.
  virtual Time least_delay() const = 0;
};

/// The receiving end of a link: an input of a cell space, or a port of a component.
struct Target {
  bool is_cell = false;
  std::uint32_t owner = 0;
  std::uint32_t port = 0;
};
using Targets = std::vector<Target>;

/// By cell, in pages that exist only where a cell has been set, so that a large space costs nothing to read.
class InitialValues {
 public:
  InitialValues() = default;
  /// Its size is that of every value.
  explicit InitialValues(std::vector<double> everywhere) : everywhere_(std::move(everywhere)) {}

  const double* of(std::uint64_t cell) const {
    const bool is_set = cell / page_cells < pages_.size() && !pages_[cell / page_cells].empty();
    return is_set ? &pages_[cell / page_cells][cell % page_cells * everywhere_.size()] : everywhere_.data();
  }
  double* to_set(std::uint64_t cell);

 private:
  static constexpr std::uint64_t page_cells = 1024;

  std::vector<double> everywhere_{0};
  std::vector<std::vector<double>> pages_;
};

struct Space {
  struct Zone {
    Coordinates low;
    Coordinates high;
    std::size_t rules;
  };
  struct Input {
    std::uint64_t cell;
    std::string port;
    std::optional<std::size_t> rules;
  };

  std::string name;
  std::string origin;  // where it is defined, for errors
  Coordinates extents;
  bool wrapped = false;
  bool inertial = false;
  std::vector<Coordinates> offsets;
  std::vector<std::string> ports{"out"};
  /// Doubles to a value: 1, or with tuples their elements and then their length, which is 0 for a number.
  std::size_t width = 1;
  InitialValues initial;
  std::vector<double> variables;  // their starting values
  std::map<std::uint64_t, std::vector<double>> variables_by_cell;
  std::vector<std::shared_ptr<const Rules>> rules;
  std::vector<Zone> zones;  // the later wins
  Time default_delay = 0;
  std::vector<Input> inputs;
  std::map<std::pair<std::uint64_t, std::string>, std::uint32_t> input_index;  // by cell and port
  std::map<std::pair<std::uint64_t, std::string>, Targets> outputs;            // by cell and port
  std::vector<ColourRange> palette;

  /// Throws InputError for a grid past the limits.
  std::uint64_t cells() const;
  Coordinates coordinates(std::uint64_t cell) const;
  /// Past an edge the place wraps, or else there is no cell.
  std::optional<std::uint64_t> cell_at(const Coordinates& place) const;
  /// Such as "life(1;2)".
  std::string cell_name(std::uint64_t cell, char separator) const;
};

struct Component {
  enum class Kind : std::uint8_t { generator, queue, event_file };
  enum Port : std::uint32_t { in, done, stop };
  struct Event {
    Time time;
    Target target;
    double value;
  };

  Kind kind = Kind::generator;
  Targets targets;
  double initial = 0;
  double increment = 1;
  std::function<Time(Random&)> delay;  // a generator's interval, or a queue's preparation
  std::vector<Event> events;
};

struct Structure {
  std::vector<Space> spaces;
  std::vector<Component> components;
  std::uint64_t checksum = 0;      // of all that it was made from
  std::vector<std::string> notes;  // for the user
};

struct Settings {
  std::uint64_t tile_cells = 0;
  double tolerance = 0;
  double quantum = 0;
  std::uint64_t seed = 0;
  bool lists = false;  // the CSV is wanted
  bool classic_links = false;
};

/// Throws InputError.
Structure structure_of(const CellSpace& description, const Settings& settings);

}  // namespace warpline::cells::detail
