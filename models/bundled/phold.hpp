// PHOLD, the standard benchmark: a fixed number of events, each of which schedules one more.
#pragma once

#include "warpline/warpline.hpp"

namespace warpline::models {

struct Phold {
  struct State {
    Random random;
  };
  struct Message {
    std::uint64_t payload = 0;
  };

  std::uint64_t lps = 8192;
  unsigned events_per_lp = 1;
  double remote = 0.25;
  Time least_delay = 0.1;
  unsigned work = 0;
  double busy_share = 1;
  std::uint64_t seed = 1;

  void flags(Flags& flags);
  void prepare(Options& options);
  static std::string name() { return "phold"; }
  std::string parameters() const;

  LpId size() const { return lps; }
  Time lookahead() const { return least_delay; }
  void init(State& state, Context<Message>& ctx) const;
  void handle(State& state, const Message& message, Context<Message>& ctx) const;
};

int phold_main(int argc, char** argv);

}  // namespace warpline::models
