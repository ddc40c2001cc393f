// What the workers of one process share for the whole of a run.
#pragma once

#include "engine/core/platform.hpp"
#include "engine/results/warning.hpp"
#include "memory/budget.hpp"
#include "memory/lp_table.hpp"
#include "memory/pool.hpp"
#include "sched/placement/layout.hpp"
#include "warpline/detail/model_ops.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// What copying an LP's state cost when it was last sampled. All zero until its first copy.
struct CopyCost {
  std::size_t bytes;  // on the heap
  float seconds;
  std::uint32_t copies : 31;
  bool is_weighed : 1;  // before its first copy
};

/// While workers run, only the budget, the depot and each worker's own LPs change.
struct Process {
  Process(const ModelOps& described, const Options& settled, Platform& machine, Layout first_layout)
      : model(described), options(settled), platform(machine), layout(std::move(first_layout)) {}

  const ModelOps& model;
  const Options& options;  // with threads, memory and state_saving resolved
  Platform& platform;
  unsigned rank = platform.transport().rank();
  unsigned ranks = platform.transport().ranks();
  Layout layout;
  LpTable table{table_shape(), model.state};
  MemoryBudget budget{static_cast<std::int64_t>(options.memory)};
  Depot depot{};
  GroupTable copy_costs{table_shape(), sizeof(CopyCost)};

  unsigned threads() const { return options.threads; }
  unsigned workers() const { return ranks * threads(); }
  unsigned first_worker() const { return rank * threads(); }
  bool is_local(unsigned worker) const { return worker - first_worker() < threads(); }
  bool conservative() const { return options.sync != Sync::optimistic && options.sync != Sync::sequential; }

  GroupTable::Shape table_shape() const { return {layout.owners().size(), layout.shift(), ranks == 1}; }
  /// Makes room for the LPs that these owners give this process. The states of all others must be gone.
  void hold_groups(const std::vector<std::uint32_t>& owners) {
    for (GroupTable* rows : {static_cast<GroupTable*>(&table), &copy_costs})
      rows->hold([&](std::size_t group) { return is_local(owners[group]); });
  }
  LpHeader& lp(Lp id) const { return table.at(layout.position(id)); }
  void* state(Lp id) const { return table.state(lp(id)); }
  CopyCost& copy_cost(Lp id) const { return *reinterpret_cast<CopyCost*>(copy_costs.row(layout.position(id))); }
  /// A state that cannot be saved in any way leaves no choice.
  bool irreversible(Lp id) const {
    if (model.state.copy == nullptr && !model.incremental && !model.reversible) return true;
    return model.irreversible != nullptr && model.irreversible(model.model, id);
  }
  bool has_irreversible_lps() const { return model.irreversible != nullptr || irreversible(0); }

  void warn(std::string_view text) const { print_warning(options, rank, text); }
};

}  // namespace warpline::detail
