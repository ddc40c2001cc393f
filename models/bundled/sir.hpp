// An SIR epidemic on a contact graph.
#pragma once

#include <vector>

#include "warpline/edge_list.hpp"
#include "warpline/warpline.hpp"

namespace warpline::models {

/// After a latent time a person is infectious for a fixed period, and infects each contact at a constant rate.
struct Sir {
  struct State {
    bool was_infected = false;
  };
  enum class Message : std::uint8_t { exposure, recovery };
  using Ctx = Context<Message>;

  std::string graph_file;
  EdgeListFormat graph_format;
  std::uint64_t people = 100'000;
  double mean_contacts = 8;
  std::uint64_t first_cases = 10;
  double rate = 0.1;
  Time latent = 1;
  Time infectious = 4;
  bool print = false;

  using Copyable = Sir;
  void flags(Flags& flags);
  void prepare(Options& options);
  static std::string name() { return "sir"; }
  std::string parameters() const;

  LpId size() const { return contacts_.size(); }
  Time lookahead() const { return latent; }
  const Topology& topology() const { return contacts_; }
  void init(State& state, Ctx& ctx) const;
  void handle(State& state, Message message, Ctx& ctx) const;
  void finish(const State& state, Ctx& ctx) const;

 private:
  Topology contacts_;
  std::vector<std::string> names_;  // none for a random graph
  std::uint64_t edges_read_ = 0;
};

int sir_main(int argc, char** argv);

}  // namespace warpline::models
