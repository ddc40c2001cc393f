#include "models/bundled/sir.hpp"

#include <fmt/format.h>

#include <utility>

#include "models/bundled/require.hpp"
#include "models/text.hpp"

namespace warpline::models {

void Sir::flags(Flags& flags) {
  flags.add("--graph", graph_file, "An edge list or a Matrix Market file; without it the graph is random");
  graph_format.flags(flags);
  flags.add("--people", people, "Nodes of the random graph");
  flags.add("--contacts", mean_contacts, "Mean degree of the random graph");
  flags.add("--first-cases", first_cases, "People infected at the start, evenly spaced by id");
  flags.add("--rate", rate, "Infections per contact and unit of time");
  flags.add("--latent", latent, "Time from infection to being infectious");
  flags.add("--infectious", infectious, "Time for which a person is infectious");
  flags.add("--print", print, "Print each infection: time, person, source");
}

void Sir::prepare(Options& options) {
  require(rate > 0 && latent >= 0 && infectious >= 0,
          "--rate must be above 0, and --latent and --infectious 0 or more");
  if (graph_file.empty()) {
    require(graph_format.columns.empty() && graph_format.header < 0, "--columns and --header need --graph");
    const double edges = mean_contacts * static_cast<double>(people) / 2;
    require(people >= 1 && people <= 100'000'000, "--people must be from 1 to 100000000");
    require(edges >= 0 && edges <= 2e8, "--contacts must be 0 or more, and give at most 200 million edges");
    Random random(options.seed);
    std::vector<Topology::Link> links(static_cast<std::size_t>(edges));
    for (Topology::Link& link : links) link = {random.below(people), random.below(people)};
    contacts_ = Topology::graph(people, std::move(links));
    // A random graph has no clusters for METIS to find.
    if (options.placement == Placement::automatic) options.placement = Placement::block;
  } else {
    EdgeList graph = read_edge_list(graph_file, graph_format);
    if (options.log_level >= LogLevel::warning) print_notes(graph.notes);
    contacts_ = graph.topology;
    names_ = std::move(graph.names);
    edges_read_ = graph.edges;
    people = contacts_.size();
  }
  first_cases = std::min(first_cases, people);
}

std::string Sir::parameters() const {
  std::uint64_t edges = 0;
  for (LpId lp = 0; lp < size(); ++lp) {
    for (std::size_t index = 0; index < contacts_.degree(lp); ++index)
      edges += Random(lp << 32 | contacts_.neighbour(lp, index))();
  }
  return fmt::format("graph {:016x} --first-cases {} --rate {} --latent {} --infectious {}{}", edges, first_cases, rate,
                     latent, infectious, print ? " --print" : "");
}

void Sir::init(State& /*state*/, Ctx& ctx) const {
  if (ctx.self() * first_cases % people < first_cases) ctx.send(ctx.self(), 0, Message::exposure);
}

void Sir::handle(State& state, Message message, Ctx& ctx) const {
  if (message == Message::recovery) return ctx.change_level("ill", -1);
  if (std::exchange(state.was_infected, true)) return;
  ctx.count("infected");
  ctx.change_level("ill", 1);
  const auto name = [&](LpId lp) { return names_.empty() ? std::to_string(lp) : csv_field(names_[lp]); };
  if (print) ctx.print(fmt::format("{},{},{}", ctx.now(), name(ctx.self()), name(ctx.sender())));
  ctx.send(ctx.self(), latent + infectious, Message::recovery);
  for (std::size_t index = 0, degree = contacts_.degree(ctx.self()); index < degree; ++index) {
    const Time wait = ctx.random().exponential(1 / rate);
    if (wait < infectious) ctx.send(contacts_.neighbour(ctx.self(), index), latent + wait, Message::exposure);
  }
}

void Sir::finish(const State& /*state*/, Ctx& ctx) const {
  if (ctx.self() != 0 || names_.empty()) return;
  ctx.count("nodes", static_cast<std::int64_t>(names_.size()));
  ctx.count("edges", static_cast<std::int64_t>(edges_read_));
}

int sir_main(int argc, char** argv) { return run_main(Sir{}, argc, argv); }

}  // namespace warpline::models
