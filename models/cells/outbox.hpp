// Gathers what a tile's step schedules into one message for each delay and tile.
#pragma once

#include "models/cells/post.hpp"

namespace warpline::cells::detail {

/// A thread keeps one from step to step, with its buffers.
class Outbox {
 public:
  void clear();
  /// Shows in the tile, and wherever it is mirrored.
  void show(Time delay, const Change& change) {
    if (runs_.empty() || runs_.back().delay != delay) runs_.push_back({delay, shown_.size(), 0});
    shown_.push_back(change);
  }
  /// Tells a cell's mirrors at once that its timer has been set anew.
  void preempt(const Change& stamp) { preempted_.push_back(stamp); }
  /// By delay and then by tile, which the digest depends on.
  void send(const Tile& tile, std::uint32_t self, Post& post);

 private:
  /// A stretch of `shown_` with one delay.
  struct Run {
    Time delay;
    std::size_t first;
    std::size_t end;
  };

  std::vector<Change>& message_for(std::uint32_t tile);
  void add_mirrors(const Tile& tile, std::span<const Change> changes);

  std::vector<Change> shown_;
  std::vector<Run> runs_;
  std::vector<Change> preempted_;
  std::vector<std::pair<std::uint32_t, std::vector<Change>>> messages_;  // of one delay, by tile
  std::size_t used_ = 0;                                                 // of them
};

}  // namespace warpline::cells::detail
