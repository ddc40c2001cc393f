// Open and closed queueing networks, with a FIFO queue of customers at each station.
#pragma once

#include <deque>
#include <map>

#include "models/bundled/network.hpp"
#include "warpline/warpline.hpp"

namespace warpline::models {

struct Queues {
  struct Customer {
    Time entered = 0;
    std::uint64_t family = 0;  // shared by the parts from one fork
    std::uint64_t parts = 0;   // 0 for a whole customer

    template <class Archive>
    void serialize(Archive& archive) {
      archive(entered, family, parts);
    }
  };
  struct State {
    std::deque<Customer> waiting;
    std::map<std::uint64_t, std::uint64_t> gathered;  // at a join: parts by family
    std::uint64_t busy = 0;
    std::uint64_t served = 0;
    Time changed = 0;
    double customer_time = 0;
    double busy_time = 0;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(waiting, gathered, busy, served, changed, customer_time, busy_time);
    }
  };
  struct Message {
    enum class Kind : std::uint64_t { from_outside, arrival, departure, arrival_at_join } kind = Kind::arrival;
    Customer customer;
  };
  using Ctx = Context<Message>;

  std::string file;
  // The ring that stands in for a file.
  unsigned stations = 1024;
  unsigned customers = 4;
  Time transit = 0.1;
  unsigned work = 0;

  using Copyable = Queues;
  void flags(Flags& flags);
  void prepare(Options& options);
  static std::string name() { return "queues"; }
  std::string parameters() const;

  LpId size() const { return network_.stations.size(); }
  Time lookahead() const { return network_.transit; }
  const Topology& topology() const { return links_; }
  void init(State& state, Ctx& ctx) const;
  void handle(State& state, const Message& message, Ctx& ctx) const;
  void finish(const State& state, Ctx& ctx) const;
  /// At a join, the parts of different customers have nothing to do with each other.
  static bool independent(const Message& a, const Message& b) {
    return a.kind == Message::Kind::arrival_at_join && b.kind == a.kind && a.customer.family != b.customer.family;
  }

 private:
  void arrive(State& state, Customer customer, Ctx& ctx) const;
  void serve(const Customer& customer, Ctx& ctx) const;
  void route(const Customer& customer, Ctx& ctx) const;
  void forward(LpId to, const Customer& customer, Ctx& ctx) const;

  Network network_;
  Topology links_;
};

int queues_main(int argc, char** argv);
int network_main(const std::string& path, int argc, char** argv);

}  // namespace warpline::models
