#include "sched/placement/partition.hpp"

#include <fmt/format.h>
#include <metis.h>
#include <oneapi/tbb/parallel_for.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "engine/base/signals.hpp"
#include "engine/base/tuning.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

using Assignment = std::vector<std::uint32_t>;

template <class WorkerOf>
Assignment assign(LpId size, WorkerOf worker_of) {
  Assignment workers(size);
  const auto fill = [&](LpId lp) { workers[lp] = static_cast<std::uint32_t>(worker_of(lp)); };
  if (size >= tuning::items_worth_threads) {
    tbb::parallel_for(LpId{0}, size, fill);
  } else {
    for (LpId lp = 0; lp < size; ++lp) fill(lp);
  }
  return workers;
}

Assignment by_model(const ModelOps& model, unsigned workers) {
  Assignment assignment = assign(model.size, [&](LpId lp) { return model.place(model.model, lp, workers); });
  const auto bad =
      std::find_if(assignment.begin(), assignment.end(), [&](unsigned worker) { return worker >= workers; });
  if (bad == assignment.end()) return assignment;
  throw InputError(
      fmt::format("the model places LP {} on worker {}, but there are {}", bad - assignment.begin(), *bad, workers));
}

// Each prime factor of the worker count cuts the axis along which the tiles are longest.
Assignment by_tiles(const Topology& grid, unsigned workers) {
  const auto axes = grid.axes();
  std::vector<unsigned> factors;
  for (unsigned factor = 2, rest = workers; rest > 1; ++factor) {
    for (; rest % factor == 0; rest /= factor) factors.insert(factors.begin(), factor);
  }
  std::vector<std::uint64_t> cuts(axes.size(), 1);
  for (const unsigned factor : factors) {
    std::size_t longest = 0;
    for (std::size_t axis = 1; axis < axes.size(); ++axis) {
      if (axes[axis].extent * cuts[longest] > axes[longest].extent * cuts[axis]) longest = axis;
    }
    cuts[longest] *= factor;
    if (cuts[longest] > axes[longest].extent) return {};
  }
  if (cuts.front() == workers) return {};
  return assign(grid.size(), [&](LpId lp) {
    std::uint64_t worker = 0;
    for (std::size_t axis = axes.size(), scale = 1; axis-- > 0; lp /= axes[axis].extent, scale *= cuts[axis]) {
      worker += lp % axes[axis].extent * cuts[axis] / axes[axis].extent * scale;
    }
    return worker;
  });
}

Assignment by_metis(const Topology& directed, unsigned workers) {
  // METIS may leave parts of a tiny graph empty, and counts edges in 32 bits.
  if (directed.size() < LpId{8} * workers) return {};
  std::vector<Topology::Link> links;
  for (LpId lp = 0; lp < directed.size(); ++lp) {
    for (const LpId to : directed.neighbours(lp)) {
      if (lp < to || !directed.link(to, lp)) links.push_back({lp, to});
    }
  }
  if (links.empty() || links.size() >= max_lps / 4) return {};
  const Topology graph = Topology::graph(directed.size(), std::move(links));
  std::vector<idx_t> first{0};
  std::vector<idx_t> targets;
  for (LpId lp = 0; lp < graph.size(); ++lp) {
    for (const LpId to : graph.neighbours(lp)) targets.push_back(static_cast<idx_t>(to));
    first.push_back(static_cast<idx_t>(targets.size()));
  }

  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_SEED] = 1;
  auto size = static_cast<idx_t>(graph.size());
  auto parts = static_cast<idx_t>(workers);
  idx_t constraints = 1;
  idx_t cut = 0;
  std::vector<idx_t> part(graph.size());
  // METIS draws from the C library's one generator. It also takes SIGTERM and SIGABRT for errors of its own, and puts
  // their handlers back as ones that work only once.
  static std::mutex one_at_a_time;
  const std::lock_guard lock(one_at_a_time);
  const BlockedSignal held_back(SIGTERM);
  const std::array kept{KeptAction(SIGTERM), KeptAction(SIGABRT)};
  if (METIS_PartGraphKway(&size, &constraints, first.data(), targets.data(), nullptr, nullptr, nullptr, &parts, nullptr,
                          nullptr, options.data(), &cut, part.data()) != METIS_OK) {
    throw ResourceError("METIS could not partition the topology; try --placement block");
  }
  return {part.begin(), part.end()};
}

/// Of the links from an even sample of the LPs that `is_counted`, the share that join two workers.
template <class WorkerOf, class IsCounted>
double share_cut(const Topology& graph, WorkerOf worker_of, IsCounted is_counted) {
  double links = 1e-9;
  double cut = 0;
  for (LpId lp = 0; lp < graph.size(); lp += graph.size() / tuning::lps_to_probe + 1) {
    if (!is_counted(lp)) continue;
    for (const LpId to : graph.neighbours(lp)) {
      ++links;
      cut += worker_of(lp) != worker_of(to) ? 1 : 0;
    }
  }
  return cut / links;
}

// Each region is a breadth-first search from the edge of the one before. What is left over belongs to one more.
Assignment grow_regions(const Topology& graph, unsigned regions, LpId region_size) {
  Assignment assignment(graph.size(), regions);
  std::vector<LpId> found;
  std::vector<LpId> edge;
  LpId unvisited = 0;
  for (unsigned region = 0; region < regions; ++region) {
    const auto add = [&](LpId lp) {
      if (assignment[lp] != regions) return;
      if (found.size() == region_size) return edge.push_back(lp);
      assignment[lp] = region;
      found.push_back(lp);
    };
    found.clear();
    for (std::size_t next = 0; found.size() < region_size && unvisited < graph.size();) {
      if (next < found.size()) {
        for (const LpId to : graph.neighbours(found[next++])) add(to);
      } else if (edge.empty()) {
        add(unvisited++);
      } else {
        add(edge.back());
        edge.pop_back();
      }
    }
  }
  return assignment;
}

// METIS takes about a microsecond for each link, which is more than many runs spend on it. So a large graph keeps
// its blocks of ids, unless they cut it badly and a probe shows that it has regions.
Assignment by_graph_cheaply(const Topology& graph, unsigned workers) {
  std::size_t links = 0;
  for (LpId lp = 0; lp < graph.size() && links <= tuning::most_links_for_metis; ++lp) links += graph.degree(lp) + 1;
  if (links <= tuning::most_links_for_metis) return by_metis(graph, workers);

  const double by_blocks = share_cut(
      graph, [&](LpId lp) { return lp * workers / graph.size(); }, [](LpId) { return true; });
  if (by_blocks < tuning::tolerated_cut) return {};
  const LpId region_size = graph.size() / workers;
  const Assignment probe = grow_regions(graph, 1, std::min<LpId>(region_size, tuning::lps_to_probe));
  const double by_probe = share_cut(
      graph, [&](LpId lp) { return probe[lp]; }, [&](LpId lp) { return probe[lp] == 0; });
  return by_probe < by_blocks / 2 ? grow_regions(graph, workers - 1, region_size) : Assignment();
}

}  // namespace

std::vector<std::uint32_t> partition(const ModelOps& model, Placement placement, unsigned workers) {
  const bool is_chosen = placement != Placement::automatic;
  if (!is_chosen) {
    placement = model.place != nullptr ? Placement::model : model.topology ? Placement::topology : Placement::block;
  }
  if (placement == Placement::model && model.place == nullptr)
    throw InputError("--placement model needs a model with `place`");
  if (placement == Placement::topology && !model.topology)
    throw InputError("--placement topology needs a model with `topology`");
  if (workers == 1 || placement == Placement::block) return {};
  if (placement == Placement::round_robin) return assign(model.size, [&](LpId lp) { return lp % workers; });
  if (placement == Placement::model) return by_model(model, workers);
  if (!model.topology->axes().empty()) return by_tiles(*model.topology, workers);
  return is_chosen ? by_metis(*model.topology, workers) : by_graph_cheaply(*model.topology, workers);
}

}  // namespace warpline::detail
