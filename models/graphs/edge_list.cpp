#include "warpline/edge_list.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "models/graphs/edges.hpp"
#include "models/text.hpp"

namespace warpline {
namespace {

// Any two words make an edge between names, so these would be misread.
void refuse_other_formats(const InputFile& file, graphs::Records records) {
  if (file.text().substr(0, 4096).find('\0') != std::string_view::npos)
    records.refuse(1, "this is not text; save it as CSV, and unpack any archive but gzip");
  graphs::Record first;
  if (!records.next(first)) return;
  const std::string start = models::lower_case(file.text().substr(first.offset, 16));
  constexpr auto formats = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"*vertices", "Pajek"}, {"*network", "Pajek"}, {"<?xml", "XML"},   {"<graphml", "XML"},   {"<gexf", "XML"},
       {"<!doctype", "HTML"},  {"<html", "HTML"},     {"graph [", "GML"}, {"creator \"", "GML"}, {"digraph", "DOT"},
       {"graph {", "DOT"},     {"graph g {", "DOT"},  {"strict ", "DOT"}, {"p edge ", "DIMACS"}, {"p sp ", "DIMACS"},
       {"{\"", "JSON"},        {"{\n", "JSON"},       {"{\r", "JSON"},    {"[{", "JSON"},        {"[[", "JSON"},
       {"[\n", "JSON"},        {"[\r", "JSON"}});
  for (const auto& [opening, format] : formats) {
    if (start.starts_with(opening))
      records.refuse(first.line, fmt::format("this looks like {}; save the graph as an edge list", format));
  }
}

}  // namespace

void EdgeListFormat::flags(Flags& flags) {
  flags.add("--columns", columns, "The edge list's columns for the two ends, such as from,to or 2,3");
  flags.add("--header", header, "The line of the edge list that names its columns; 0 for none, -1 to find out");
}

EdgeList read_edge_list(const std::string& path, const EdgeListFormat& format, Topology::Direction direction) {
  const InputFile file(path);
  const graphs::Records records(path, file);
  std::optional<graphs::Edges> edges = graphs::read_matrix_market(file, records);
  if (!edges) {
    if (format.header < 0) refuse_other_formats(file, records);
    edges = graphs::read_rows(records, format);
  }
  if (edges->is_symmetric) direction = Topology::Direction::both_ways;
  const auto loops = static_cast<std::uint64_t>(std::count_if(
      edges->links.begin(), edges->links.end(), [](const Topology::Link& link) { return link.from == link.to; }));
  EdgeList graph{{}, std::move(edges->names), edges->links.size(), std::move(edges->notes)};
  graph.topology = Topology::graph(graph.names.size(), std::move(edges->links), direction);

  std::uint64_t links = 0;
  for (LpId lp = 0; lp < graph.topology.size(); ++lp) links += graph.topology.degree(lp);
  const std::uint64_t repeats = graph.edges - loops - (direction == Topology::Direction::both_ways ? links / 2 : links);
  if (loops != 0)
    graph.notes.push_back(fmt::format("{}: {} edge(s) join a node to itself, and make no link", path, loops));
  if (repeats != 0)
    graph.notes.push_back(fmt::format("{}: {} edge(s) repeat another, and make no second link", path, repeats));
  return graph;
}

}  // namespace warpline
