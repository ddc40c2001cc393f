#include "models/bundled/phold.hpp"

#include <fmt/format.h>

#include "models/bundled/require.hpp"

namespace warpline::models {

void Phold::flags(Flags& flags) {
  flags.defaults().end = 1000;
  flags.add("--lps", lps, "Logical processes");
  flags.add("--events-per-lp", events_per_lp, "Events that each LP starts with");
  flags.add("--remote", remote, "Probability that an event goes to a random LP");
  flags.add("--lookahead", least_delay, "The least delay; the mean is 1");
  flags.add("--work", work, "Rounds of hashing in each event");
  flags.add("--busy-share", busy_share, "Only this first share of the LPs does the work");
}

void Phold::prepare(Options& options) {
  require(lps >= 1 && lps <= max_lps, fmt::format("--lps must be from 1 to {}", max_lps));
  require(remote >= 0 && remote <= 1, "--remote must be from 0 to 1");
  require(least_delay >= 0 && least_delay <= 1, "--lookahead must be from 0 to 1");
  require(busy_share >= 0 && busy_share <= 1, "--busy-share must be from 0 to 1");
  seed = options.seed;
}

std::string Phold::parameters() const {
  return fmt::format("--lps {} --events-per-lp {} --remote {} --lookahead {} --work {} --busy-share {}", lps,
                     events_per_lp, remote, least_delay, work, busy_share);
}

// Each LP has a stream of its own, as in the yardstick, so that with seed 1 the two commit the same events.
void Phold::init(State& state, Context<Message>& ctx) const {
  state.random = Random(ctx.self() * 0xd1342543de82ef95ULL + seed);
  for (unsigned count = 0; count < events_per_lp; ++count) {
    ctx.send(ctx.self(), least_delay + state.random.exponential(1 - least_delay), {ctx.self()});
  }
}

void Phold::handle(State& state, const Message& message, Context<Message>& ctx) const {
  Message next = message;
  if (work != 0 && static_cast<double>(ctx.self()) < busy_share * static_cast<double>(lps)) {
    for (unsigned round = 0; round < work; ++round) next.payload = Random(next.payload)();
  }
  LpId to = ctx.self();
  if (state.random.uniform() < remote) to = static_cast<LpId>(state.random.uniform() * static_cast<double>(lps));
  ctx.send(to, least_delay + state.random.exponential(1 - least_delay), next);
}

int phold_main(int argc, char** argv) { return run_main(Phold{}, argc, argv); }

}  // namespace warpline::models
