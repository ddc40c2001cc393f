#include "models/devs/flat.hpp"

#include <algorithm>
#include <tuple>

namespace warpline::devs {

Coupled::Part Coupled::add_part(Component component) {
  parts_.push_back(std::move(component));
  return {static_cast<std::uint32_t>(parts_.size() - 1)};
}

void Coupled::add_coupling(const Coupling& coupling) {
  for (const std::uint32_t part : {coupling.from, coupling.to}) {
    if (part != own && part >= parts_.size()) throw InputError("a coupling names a part of another coupled model");
  }
  couplings_.push_back(coupling);
}

namespace detail {

/// Atomic and coupled models are numbered alike, as nodes.
struct Flat::Wiring {
  using Port = std::tuple<std::uint32_t, bool, std::uint32_t>;  // node, whether it is an output, number

  std::vector<std::optional<std::uint32_t>> atomic_of_node;
  std::multimap<Port, Port> couplings;
};

std::uint32_t Flat::gather(const Coupled& coupled, Wiring& wiring) {
  const auto self = static_cast<std::uint32_t>(wiring.atomic_of_node.size());
  wiring.atomic_of_node.emplace_back();
  std::vector<std::uint32_t> nodes;
  for (const Coupled::Component& part : coupled.parts_) {
    if (part.nested) {
      nodes.push_back(gather(*part.nested, wiring));
    } else {
      nodes.push_back(static_cast<std::uint32_t>(wiring.atomic_of_node.size()));
      wiring.atomic_of_node.emplace_back(members.size());
      members.push_back({static_cast<std::uint32_t>(members.size()), part.behaviour, part.atomic, {}});
    }
  }
  for (const auto& [from, from_port, to, to_port] : coupled.couplings_) {
    wiring.couplings.emplace(Wiring::Port{from == Coupled::own ? self : nodes[from], from != Coupled::own, from_port},
                             Wiring::Port{to == Coupled::own ? self : nodes[to], to == Coupled::own, to_port});
  }
  return self;
}

// No coupling joins a coupled model's input to its own output, so following them always ends.
Flat::Flat(const Coupled& top, std::size_t partition_size) {
  Wiring wiring;
  gather(top, wiring);
  partition = partition_size != 0 ? partition_size : std::clamp<std::size_t>(members.size() / 64, 64, 4096);
  std::vector<Topology::Link> links;
  for (const auto& [start, first] : wiring.couplings) {
    const std::optional<std::uint32_t> source = wiring.atomic_of_node[std::get<0>(start)];
    for (std::vector open{first}; source && !open.empty();) {
      const Wiring::Port port = open.back();
      open.pop_back();
      if (const std::optional<std::uint32_t> target = wiring.atomic_of_node[std::get<0>(port)]) {
        members[*source].routes.push_back({std::get<2>(start), *target, std::get<2>(port)});
        members[*source].is_on_border |= partition_of(*source) != partition_of(*target);
        links.push_back({partition_of(*source), partition_of(*target)});
      }
      for (auto [next, end] = wiring.couplings.equal_range(port); next != end; ++next) open.push_back(next->second);
    }
  }
  const LpId partitions = members.empty() ? 0 : (members.size() - 1) / partition + 1;
  is_closed.assign(partitions, true);
  for (const Topology::Link& link : links) is_closed[link.to] = is_closed[link.to] && link.from == link.to;
  topology = Topology::graph(partitions, std::move(links), Topology::Direction::one_way);
}

}  // namespace detail
}  // namespace warpline::devs
