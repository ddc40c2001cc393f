#include "models/bundled/queues.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "models/bundled/require.hpp"
#include "models/text.hpp"

namespace warpline::models {
namespace {

using Kind = Queues::Message::Kind;

/// Each station sends its customers to one of the next four.
Network closed_ring(unsigned stations, unsigned customers, Time transit) {
  require(stations >= 1 && stations <= 10'000'000, "--stations must be from 1 to 10000000");
  require(transit >= 0, "--transit must be 0 or more");
  Network network{std::vector<Station>(stations), transit};
  for (LpId id = 0; id < stations; ++id) {
    Station& station = network.stations[id];
    station.name = std::to_string(id);
    station.customers = customers;
    for (LpId ahead = 1; ahead <= 4; ++ahead) station.targets.push_back((id + ahead) % stations);
    station.shares.assign(station.targets.size(), 0.25);
  }
  return network;
}

}  // namespace

void Queues::flags(Flags& flags) {
  flags.defaults().end = 1000;
  flags.add("--network", file, "A JSON file; without it the network is a closed ring");
  flags.add("--stations", stations, "Stations in the ring, each with a mean service time of 1");
  flags.add("--customers", customers, "Customers for each station of the ring");
  flags.add("--transit", transit, "Time between stations of the ring");
  flags.add("--work", work, "Rounds of hashing in each event, for benchmarks");
}

void Queues::prepare(Options& /*options*/) {
  network_ = file.empty() ? closed_ring(stations, customers, transit) : read_network(file);
  std::vector<Topology::Link> links;
  for (LpId from = 0; from < size(); ++from) {
    for (const LpId to : network_.stations[from].targets) {
      if (to != Station::exit) links.push_back({from, to});
    }
  }
  links_ = Topology::graph(size(), std::move(links), Topology::Direction::one_way);
}

std::string Queues::parameters() const {
  if (file.empty()) return fmt::format("--stations {} --customers {} --transit {}", stations, customers, transit);
  std::string all;
  for (const Station& station : network_.stations) {
    all += fmt::format("{} {} {} {} {} {} {} {} {};", station.name, static_cast<int>(station.kind), station.service,
                       station.constant, station.servers, station.customers, station.arrivals,
                       fmt::join(station.targets, ","), fmt::join(station.shares, ","));
  }
  return fmt::format("network {:016x}, transit {}", text_checksum(all), network_.transit);
}

void Queues::init(State& /*state*/, Ctx& ctx) const {
  const Station& station = network_.stations[ctx.self()];
  for (std::uint32_t count = 0; count < station.customers; ++count) ctx.send(ctx.self(), 0, {Kind::arrival, {}});
  if (station.arrivals > 0)
    ctx.send(ctx.self(), ctx.random().exponential(1 / station.arrivals), {Kind::from_outside, {}});
}

void Queues::forward(LpId to, const Customer& customer, Ctx& ctx) const {
  if (to == Station::exit) return ctx.tally("time in the network", ctx.now() - customer.entered);
  const bool joins = network_.stations[to].kind == Station::Kind::join;
  ctx.send(to, network_.transit, {joins ? Kind::arrival_at_join : Kind::arrival, customer});
}

void Queues::route(const Customer& customer, Ctx& ctx) const {
  const Station& station = network_.stations[ctx.self()];
  forward(station.targets[ctx.random().discrete(station.shares)], customer, ctx);
}

void Queues::serve(const Customer& customer, Ctx& ctx) const {
  const Station& station = network_.stations[ctx.self()];
  ctx.send(ctx.self(), station.constant ? station.service : ctx.random().exponential(station.service),
           {Kind::departure, customer});
}

void Queues::arrive(State& state, Customer customer, Ctx& ctx) const {
  const Station& station = network_.stations[ctx.self()];
  if (station.kind == Station::Kind::fork) {
    // A fork gathers nothing, so that map is free to count the customers of the warm-up.
    const std::uint64_t earlier = ctx.warm_up() > 0 ? state.gathered[0] : 0;
    customer.family = (earlier + state.served) * size() + ctx.self();
    ++(ctx.now() < ctx.warm_up() ? state.gathered[0] : state.served);
    customer.parts = station.targets.size();
    for (const LpId branch : station.targets) forward(branch, customer, ctx);
  } else if (state.busy < station.servers) {
    ++state.busy;
    serve(customer, ctx);
  } else {
    state.waiting.push_back(customer);
  }
}

void Queues::handle(State& state, const Message& message, Ctx& ctx) const {
  const Customer& customer = message.customer;
  const bool is_measured = ctx.now() >= ctx.warm_up();
  volatile std::uint64_t hash = 0;
  for (unsigned round = 0; round < work; ++round) hash = Random(hash)();
  if (message.kind == Kind::arrival_at_join) {
    if (customer.parts != 0 && ++state.gathered[customer.family] < customer.parts) return;
    if (customer.parts != 0) state.gathered.erase(customer.family);
    state.served += is_measured ? 1 : 0;
    return route({customer.entered}, ctx);
  }
  const Time elapsed = is_measured ? ctx.now() - std::max(std::exchange(state.changed, ctx.now()), ctx.warm_up()) : 0;
  state.customer_time += elapsed * static_cast<double>(state.busy + state.waiting.size());
  state.busy_time += elapsed * static_cast<double>(state.busy);
  if (message.kind == Kind::arrival) return arrive(state, customer, ctx);
  if (message.kind == Kind::from_outside) {
    ctx.send(ctx.self(), ctx.random().exponential(1 / network_.stations[ctx.self()].arrivals), message);
    return arrive(state, {ctx.now()}, ctx);
  }
  state.served += is_measured ? 1 : 0;
  route(customer, ctx);
  if (state.waiting.empty()) {
    --state.busy;
  } else {
    serve(state.waiting.front(), ctx);
    state.waiting.pop_front();
  }
}

void Queues::finish(const State& state, Ctx& ctx) const {
  constexpr LpId most_listed = 64;
  const Time span = ctx.now() - ctx.warm_up();
  if (span <= 0) return;
  const Station& station = network_.stations[ctx.self()];
  const Time rest = ctx.now() - std::max(state.changed, ctx.warm_up());
  const double throughput = static_cast<double>(state.served) / span;
  const double present = (state.customer_time + rest * static_cast<double>(state.busy + state.waiting.size())) / span;
  const double utilisation = (state.busy_time + rest * static_cast<double>(state.busy)) / span / station.servers;
  ctx.tally("throughput of a station", throughput);
  ctx.tally("customers at a station", present);
  if (file.empty() && size() > most_listed) return;
  if (ctx.self() == 0) ctx.print("station,served,throughput,mean_customers,utilisation");
  ctx.print(fmt::format("{},{},{:.6g},{:.6g},{:.6g}", csv_field(station.name), state.served, throughput, present,
                        utilisation));
}

int network_main(const std::string& path, int argc, char** argv) {
  Queues model;
  model.file = path;
  return run_main(model, argc, argv);
}

int queues_main(int argc, char** argv) { return network_main({}, argc, argv); }

}  // namespace warpline::models
