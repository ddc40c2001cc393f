// One step of one tile: the cells that received something are evaluated, and their results scheduled.
#pragma once

#include <cmath>

#include "models/cells/outbox.hpp"

namespace warpline::cells::detail {

inline bool is_equal(double a, double b, double tolerance) {
  const int are_undefined = static_cast<int>(std::isnan(a)) & static_cast<int>(std::isnan(b));
  return ((static_cast<int>(b - tolerance <= a) & static_cast<int>(a <= b + tolerance)) | are_undefined) != 0;
}

/// This is Lightweight Time Warp for cells. They have no events or history of their own: a tile's values reach its
/// cells through a bitmap that lives for one step, and only what changes is saved.
class TileStep {
 public:
  /// A value for a port: `Space::width` doubles, `stride` apart.
  struct Write {
    std::size_t port;
    const double* value;
    std::size_t stride;
  };

  static void run(const World& world, State& state, Ctx& ctx, std::uint32_t number);

  // For the rules.
  const double* plane(std::size_t index) const { return values_ + index * plane_size_; }
  /// What a port's new value must differ from.
  const double* compared(std::size_t port) const { return compared_ + port * plane_size_; }
  Time now() const { return ctx_.now(); }
  std::int64_t coordinate(std::uint32_t position, std::size_t axis) const;
  /// A stream for this cell, step and `use`.
  Random random(std::uint32_t position, std::uint64_t use) const;
  void assign(std::uint32_t position, std::size_t index, double value);
  void settle(std::uint32_t position, Time delay, std::span<const Write> writes) {
    if (space.width == 1 && writes.size() == 1) return settle(position, delay, writes[0].port, *writes[0].value);
    schedule(position, delay, writes);
  }
  /// For a space without tuples.
  void settle(std::uint32_t position, Time delay, std::size_t port, double value) {
    const double old = compared(port)[position];
    if (value == old || (is_plain_ && is_equal(value, old, tolerance_))) return;
    schedule_one(position, delay, port, value);
  }
  /// False if the cell has no such port.
  bool emit(std::uint32_t position, const std::string& port, double value);
  double port_value(std::uint32_t position, const std::string& port) const;
  std::string describe(std::uint32_t position) const;
  void warn(const std::string& text) { ctx_.log(LogLevel::warning, text); }

  const World& world;
  const Tile& tile;
  const Space& space;
  const Shape& shape;
  const Planes& planes;
  const bool has_outlets;

 private:
  /// What a thread keeps from step to step, so that a step allocates nothing.
  struct Buffers {
    std::vector<std::uint64_t> woken;
    std::vector<std::uint32_t> positions;
    Outbox outbox;
  };

  TileStep(const World& of, State& state, Ctx& ctx, std::uint32_t number, Outbox& outbox);
  std::span<std::uint32_t> find_woken(std::ptrdiff_t first, std::ptrdiff_t end, Buffers& buffers);
  void take_inputs(std::span<std::uint32_t>& woken);
  void evaluate(std::span<std::uint32_t> woken);
  bool differs(const Write& write, std::size_t from_plane, std::uint32_t position) const;
  void schedule(std::uint32_t position, Time delay, std::span<const Write> writes);
  void schedule_one(std::uint32_t position, Time delay, std::size_t port, double value);
  void schedule_inertial(std::uint32_t position, Time delay, std::span<const Write> writes);
  void set_timer(std::uint32_t position, Time delay);
  void feed_outlets(std::uint32_t position, Time delay, double value);

  State& state_;
  Ctx& ctx_;
  std::uint32_t number_;
  double* values_;
  std::size_t plane_size_;
  const double* compared_;
  double tolerance_;
  bool is_plain_;
  Post post_;
  const Space::Input* input_ = nullptr;  // being handled
  Outbox& outbox_;
};

}  // namespace warpline::cells::detail
