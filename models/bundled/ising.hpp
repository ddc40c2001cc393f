// The two-dimensional Ising model in continuous time, on square sub-lattices.
#pragma once

#include <array>
#include <vector>

#include "warpline/warpline.hpp"

namespace warpline::models {

/// Each spin is updated by the heat-bath rule at the ticks of its own Poisson clock of rate 1. Only an update on a
/// sub-lattice's edge reads or affects another, so an event is one of those, with the inner updates that led up to it.
struct Ising {
  static constexpr bool incremental = true;

  struct State {
    std::vector<std::int8_t> spins;  // with a rim that mirrors the neighbours' edges

    template <class Archive>
    void serialize(Archive& archive) {
      archive(spins);
    }
  };
  struct Message {
    enum class Kind : std::uint32_t { update, mirror, measure } kind = Kind::update;
    std::uint32_t value = 0;  // the number of inner updates, or the place on the rim that flips
  };
  using Ctx = Context<Message>;

  unsigned side = 256;
  unsigned tile = 64;
  double temperature = 2;
  Time warm_up = 20;
  bool print = false;

  using Copyable = Ising;
  void flags(Flags& flags);
  void prepare(Options& options);
  static std::string name() { return "ising"; }
  std::string parameters() const;

  LpId size() const { return grid_.size(); }
  const Topology& topology() const { return grid_; }
  void init(State& state, Ctx& ctx) const;
  void handle(State& state, const Message& message, Ctx& ctx) const;
  Canvas canvas() const;
  void draw(LpId lp, const State& state, const Paint& paint) const;

 private:
  unsigned place_of(unsigned row, unsigned column) const { return (row + 1) * (tile + 2) + column + 1; }
  bool update(State& state, unsigned place, std::uint32_t chance, Ctx& ctx) const;
  void update_edge(State& state, Ctx& ctx) const;
  void schedule_update(Ctx& ctx) const;

  Topology grid_;
  std::array<std::uint64_t, 5> up_below_{};  // by the number of neighbours that point up
};

int ising_main(int argc, char** argv);

}  // namespace warpline::models
