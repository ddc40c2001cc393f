// Leads cells through a program's gates to their rules, and applies the direct rules on the way.
#pragma once

#include "models/cells/ma/inputs.hpp"

namespace warpline::cells::detail {

/// A thread keeps one from step to step.
class Gatekeeper {
 public:
  /// For a cell whose rule has been applied.
  static constexpr std::uint32_t done = ~std::uint32_t{0};

  void start(const Program& program, TileStep& step, Inputs& inputs);
  /// Gives each cell the first rule, from `rule` on, whose gates it passes; past the last if there is none. The
  /// positions ascend. False if all are done.
  bool admit(std::size_t rule, std::span<const std::uint32_t> positions, std::uint32_t* rules);

 private:
  bool applies(const DirectRule& rule) const;
  void apply(const DirectRule& rule, std::uint32_t position);
  bool admit_each(std::int32_t entry, std::span<const std::uint32_t> positions, std::uint32_t* rules);
  bool admit_together(std::int32_t entry, std::span<const std::uint32_t> positions, std::uint32_t* rules);

  const Program* program_ = nullptr;
  TileStep* step_ = nullptr;
  Inputs* inputs_ = nullptr;
  std::vector<std::uint64_t> arrivals_;  // for each rule and gate, a bit for each position that has come to it
};

}  // namespace warpline::cells::detail
