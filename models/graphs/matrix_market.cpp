// Matrix Market's coordinate format, as the adjacency matrix of a graph.
#include <fmt/format.h>

#include "models/graphs/edges.hpp"
#include "models/graphs/node_text.hpp"
#include "models/text.hpp"

namespace warpline::graphs {

std::optional<Edges> read_matrix_market(const InputFile& file, Records records) {
  // The size line alone could otherwise ask for all the memory.
  constexpr std::uint64_t most_nodes = 100'000'000;
  const std::size_t start = std::min(file.text().find_first_not_of(" \t\r\n"), file.text().size());
  InputCursor cursor{start};
  const std::string banner = models::lower_case(file.read_line(cursor).value_or("").substr(0, 200));
  if (!banner.starts_with("%%matrixmarket") && !banner.starts_with("%matrixmarket")) return std::nullopt;
  const auto says = [&](std::string_view word) { return banner.find(word) != banner.npos; };
  if (!says("coordinate")) records.refuse(1, "only Matrix Market's coordinate format lists edges");

  Record row;
  const bool has_size = records.next(row) && row.width == 3;
  const std::optional<std::uint64_t> nodes = id_in(row[0]);
  const std::optional<std::uint64_t> entries = id_in(row[2]);
  const std::uint64_t size_line = row.line;
  if (!has_size || !nodes || !entries || *nodes == 0)
    records.refuse(size_line, "expected the numbers of rows, columns and entries");
  if (id_in(row[1]) != nodes) records.refuse(size_line, "the matrix of a graph must be square");
  if (*nodes > most_nodes) records.refuse(size_line, fmt::format("a matrix may have {} rows at most", most_nodes));

  Edges edges;
  edges.is_symmetric = says("symmetric") || says("hermitian");
  const auto node_in = [&](std::size_t column) {
    const std::uint64_t node = id_in(row[column]).value_or(0);
    if (node < 1 || node > *nodes)
      records.refuse(row.line, fmt::format("expected a node from 1 to {}, not \"{:.40}\"", *nodes, row[column]));
    return node - 1;
  };
  while (records.next(row)) edges.links.push_back({node_in(0), node_in(1)});
  if (edges.links.size() != *entries)
    records.refuse(size_line,
                   fmt::format("it announces {} entries, but the file has {}", *entries, edges.links.size()));
  edges.names.reserve(*nodes);
  for (std::uint64_t node = 1; node <= *nodes; ++node) edges.names.push_back(std::to_string(node));
  return edges;
}

}  // namespace warpline::graphs
