// Predators and prey on a torus of regions. A kill retracts the prey's next event, even in another region.
#pragma once

#include <vector>

#include "warpline/warpline.hpp"

namespace warpline::models {

/// Each animal is a chain of events. A prey that has set out for a neighbouring region can still be caught until
/// the lookahead before it arrives.
struct PredatorPrey {
  struct State {
    std::vector<EventHandle> prey;  // each one's next event

    std::size_t heap_bytes() const { return prey.size() * sizeof(EventHandle); }
    template <class Archive>
    void serialize(Archive& archive) {
      archive(prey);
    }
  };
  enum class Message : std::uint8_t { prey_acts, prey_arrives, predator_acts };
  using Ctx = Context<Message>;

  unsigned side = 32;
  unsigned capacity = 40;
  unsigned first_prey = 20;
  unsigned first_predators = 4;
  bool print = false;

  using Copyable = PredatorPrey;
  void flags(Flags& flags);
  void prepare(Options& options);
  static std::string name() { return "predator-prey"; }
  std::string parameters() const;

  LpId size() const { return grid_.size(); }
  static Time lookahead() { return 0.2; }
  const Topology& topology() const { return grid_; }
  void init(State& state, Ctx& ctx) const;
  void handle(State& state, Message message, Ctx& ctx) const;
  Canvas canvas() const;
  void draw(LpId lp, const State& state, const Paint& paint) const;

 private:
  EventHandle travel(Message arrival, Ctx& ctx) const;
  void prey_acts(State& state, Ctx& ctx) const;
  void predator_acts(State& state, Ctx& ctx) const;

  Topology grid_;
};

int predator_prey_main(int argc, char** argv);

}  // namespace warpline::models
