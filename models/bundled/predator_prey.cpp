#include "models/bundled/predator_prey.hpp"

#include <fmt/format.h>

#include "models/bundled/require.hpp"

namespace warpline::models {
namespace {

constexpr double moving = 0.25;
constexpr double prey_breeding = 0.6;
constexpr double predator_breeding = 0.5;
constexpr double starving = 0.35;
constexpr double prey_for_even_odds = 20;

EventHandle act_later(PredatorPrey::Message act, PredatorPrey::Ctx& ctx) {
  return ctx.send(ctx.self(), ctx.random().exponential(1), act);
}

}  // namespace

void PredatorPrey::flags(Flags& flags) {
  flags.defaults().end = 100;
  flags.add("--size", side, "Regions along each side");
  flags.add("--capacity", capacity, "Prey in a region at which they stop breeding");
  flags.add("--prey", first_prey, "Prey in each region at the start");
  flags.add("--predators", first_predators, "Predators in each region at the start");
  flags.add("--print", print, "Print each kill: time, region, the region that the prey was bound for");
}

void PredatorPrey::prepare(Options& /*options*/) {
  require(side >= 2 && side <= 16384, "--size must be from 2 to 16384");
  require(capacity >= 1, "--capacity must be at least 1");
  grid_ = Topology::cartesian({{side, true}, {side, true}});
}

std::string PredatorPrey::parameters() const {
  return fmt::format("--size {} --capacity {} --prey {} --predators {}{}", side, capacity, first_prey, first_predators,
                     print ? " --print" : "");
}

void PredatorPrey::init(State& state, Ctx& ctx) const {
  for (unsigned count = 0; count < first_prey; ++count) state.prey.push_back(act_later(Message::prey_acts, ctx));
  for (unsigned count = 0; count < first_predators; ++count) act_later(Message::predator_acts, ctx);
  ctx.change_level("prey", first_prey);
  ctx.change_level("predators", first_predators);
}

EventHandle PredatorPrey::travel(Message arrival, Ctx& ctx) const {
  Random& random = ctx.random();
  const std::uint64_t way = random.below(4);
  const LpId to = grid_.shift(ctx.self(), way / 2, way % 2 == 0 ? -1 : 1).value_or(0);
  return ctx.send(to, lookahead() + random.exponential(0.5), arrival);
}

void PredatorPrey::prey_acts(State& state, Ctx& ctx) const {
  if (ctx.random().bernoulli(moving)) return state.prey.push_back(travel(Message::prey_arrives, ctx));
  const double room = 1 - static_cast<double>(state.prey.size()) / capacity;
  state.prey.push_back(act_later(Message::prey_acts, ctx));
  if (ctx.random().uniform() >= prey_breeding * room) return;
  state.prey.push_back(act_later(Message::prey_acts, ctx));
  ctx.change_level("prey", 1);
}

void PredatorPrey::predator_acts(State& state, Ctx& ctx) const {
  Random& random = ctx.random();
  const auto prey = static_cast<double>(state.prey.size());
  if (random.bernoulli(prey / (prey + prey_for_even_odds))) {
    EventHandle& victim = state.prey[random.below(state.prey.size())];
    ctx.retract(victim);
    ctx.count(victim.receiver() == ctx.self() ? "kills" : "kills across a border");
    ctx.change_level("prey", -1);
    if (print) ctx.print(fmt::format("{},{},{}", ctx.now(), ctx.self(), victim.receiver()));
    victim = state.prey.back();
    state.prey.pop_back();
    if (random.bernoulli(predator_breeding)) {
      act_later(Message::predator_acts, ctx);
      ctx.change_level("predators", 1);
    }
  } else if (random.bernoulli(starving)) {
    return ctx.change_level("predators", -1);
  }
  random.bernoulli(moving) ? travel(Message::predator_acts, ctx) : act_later(Message::predator_acts, ctx);
}

void PredatorPrey::handle(State& state, Message message, Ctx& ctx) const {
  // Out of reach: the prey whose event this is, and those about to arrive elsewhere.
  std::erase_if(state.prey, [&](const EventHandle& next) {
    return next.time() <= ctx.now() + (next.receiver() == ctx.self() ? 0 : lookahead());
  });
  switch (message) {
    case Message::prey_acts: return prey_acts(state, ctx);
    case Message::prey_arrives: return state.prey.push_back(act_later(Message::prey_acts, ctx));
    case Message::predator_acts: return predator_acts(state, ctx);
  }
}

Canvas PredatorPrey::canvas() const {
  constexpr int shades = 8;
  Canvas canvas{side, side, {}};
  for (int shade = 0; shade < shades; ++shade) {
    const auto pale = static_cast<std::uint8_t>(240 - 30 * shade);
    const double most = shade + 1 == shades ? never : capacity * (shade + 1.0) / shades;
    canvas.palette.push_back({0, most, {pale, static_cast<std::uint8_t>(240 - 15 * shade), pale}});
  }
  return canvas;
}

void PredatorPrey::draw(LpId lp, const State& state, const Paint& paint) const {
  paint(lp / side, lp % side, static_cast<double>(state.prey.size()));
}

int predator_prey_main(int argc, char** argv) { return run_main(PredatorPrey{}, argc, argv); }

}  // namespace warpline::models
