// Cell-DEVS in any dimension, with rules in C++ or from a CD++ .ma file.
#pragma once

#include <array>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "warpline/warpline.hpp"

namespace warpline::cells {

inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

using Coordinates = std::vector<std::int64_t>;

namespace detail {
class TileStep;
class FunctionRules;
struct World;

/// A value bound for a place in one of a tile's planes.
struct Change {
  std::uint32_t position;
  std::uint32_t plane;
  double value;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(position, plane, value);
  }
};

/// Most messages hold one change, or a stamp and a change, and those need no allocation.
class Changes {
 public:
  Changes() = default;
  explicit Changes(std::span<const Change> changes) {
    if (changes.size() > few_.size()) {
      many_.assign(changes.begin(), changes.end());
    } else {
      for (const Change& change : changes) few_[count_++] = change;
    }
  }

  std::span<const Change> all() const { return many_.empty() ? std::span(few_.data(), count_) : many_; }
  std::size_t heap_bytes() const { return many_.capacity() * sizeof(Change); }
  template <class Archive>
  void serialize(Archive& archive) {
    std::uint64_t count = all().size();
    archive(count);
    if (count != all().size()) *this = Changes(std::vector<Change>(count));
    archive(cereal::binary_data(many_.empty() ? few_.data() : many_.data(), count * sizeof(Change)));
  }

 private:
  std::size_t count_ = 0;
  std::array<Change, 2> few_{};
  std::vector<Change> many_;
};

/// The words of a bitmap outside which no bit is set.
struct WordRange {
  std::uint32_t first = 0;
  std::uint32_t end = std::numeric_limits<std::uint32_t>::max();
};
}  // namespace detail

/// What a rule sees and does. Port 0 is the default one, followed by those of CellSpace::ports.
class Cell {
 public:
  /// The visible value of the neighbour with this index in CellSpace::neighbours; `undefined` off the grid.
  double neighbour(std::size_t index, std::size_t port = 0) const {
    return on_port(port)[distances_[checked(index, distances_.size(), "neighbour")]];
  }
  double value(std::size_t port = 0) const { return *on_port(port); }
  std::int64_t coordinate(std::size_t axis) const;
  Time now() const;
  double variable(std::size_t index) const;
  void set_variable(std::size_t index, double value);
  /// The same draws in every tiling and layout.
  Random& random();
  /// Becomes visible after the delay, by the space's kind of delay.
  void set(double value, Time delay, std::size_t port = 0);

 private:
  friend class detail::FunctionRules;
  Cell(detail::TileStep& step, Time least_delay);

  [[noreturn]] static void refuse(std::size_t index, const char* what);
  static std::size_t checked(std::size_t index, std::size_t count, const char* what) {
    if (index >= count) [[unlikely]]
      refuse(index, what);
    return index;
  }
  const double* on_port(std::size_t port) const {
    return values_ + checked(port, ports_, "port") * plane_size_ + position_;
  }

  detail::TileStep& step_;
  const double* values_;
  std::span<const std::ptrdiff_t> distances_;
  std::size_t ports_;
  std::size_t plane_size_;
  Time least_delay_;
  std::uint32_t position_ = 0;
  std::optional<Random> random_;
};

using Rule = std::function<void(Cell&)>;

struct CellSpace {
  /// Its rule replaces the space's in a box that includes both corners. The later of two zones wins.
  struct Zone {
    Coordinates low;
    Coordinates high;
    Rule rule;
  };

  std::string name = "cells";
  Coordinates extents;
  bool wrapped = false;
  bool inertial = false;
  std::vector<Coordinates> neighbours;  // offsets; a cell is evaluated when one of them shows a value
  std::vector<std::string> ports;
  std::vector<double> variables;                      // the starting value of each
  std::function<double(const Coordinates&)> initial;  // empty: 0
  Rule rule;
  std::vector<Zone> zones;
  Time least_delay = 0;  // that a rule ever gives; with transport delay it is the lookahead
  std::vector<ColourRange> palette;
  std::string parameters;  // what the rules depend on, for checkpoints
};

/// A model whose LPs are tiles of cells. Outside run_main, call prepare with the run's options first.
class CellModel {
 public:
  static constexpr bool incremental = true;

  /// The engine's; read a tile's cells with `draw`.
  struct State {
    std::vector<double> planes;
    std::vector<std::uint64_t> marks;
    std::vector<detail::Change> inputs;
    std::vector<EventHandle> sent_ahead;
    bool will_list = false;
    detail::WordRange marked;  // only a hint, so not archived

    template <class Archive>
    void serialize(Archive& archive) {
      archive(planes, marks, inputs, sent_ahead, will_list);
    }
  };
  struct Message {
    enum class Kind : std::uint32_t { show, preempt, input, evaluate, list } kind = Kind::evaluate;
    std::uint32_t step = 0;
    detail::Changes changes;

    std::size_t heap_bytes() const { return changes.heap_bytes(); }
    template <class Archive>
    void serialize(Archive& archive) {
      archive(kind, step);
      changes.serialize(archive);
    }
  };

  CellModel() = default;
  explicit CellModel(CellSpace space) : space_(std::move(space)) {}
  static CellModel from_file(std::string path);

  std::string events_file;
  bool cdpp_compat = false;
  std::uint64_t tile_cells = 0;  // 0: from the size of the grid
  double tolerance = 1e-8;
  double quantum = 0;
  bool classic_links = false;  // a link carries a cell's changes, but not its initial value

  using Copyable = CellModel;
  void flags(Flags& flags);
  /// Reads the files, and makes the end time inclusive. There is a CSV only if the options name an output.
  void prepare(Options& options);
  std::string name() const;
  std::string parameters() const;

  LpId size() const;
  const Topology& topology() const;
  void init(State& state, Context<Message>& ctx) const;
  void handle(State& state, const Message& message, Context<Message>& ctx) const;
  static std::uint64_t fingerprint(const Message& message);
  /// The first space's default port. Further axes lie side by side.
  Canvas canvas() const;
  void draw(LpId lp, const State& state, const Paint& paint) const;

 protected:
  CellSpace space_;

 private:
  const detail::World& world() const;

  std::string path_;
  std::shared_ptr<const detail::World> world_;
};

}  // namespace warpline::cells
