// What the workers of one process share for the whole of a run.
#pragma once

#include "engine/platform.hpp"
#include "memory/ledger.hpp"
#include "memory/lp_table.hpp"
#include "memory/pool.hpp"
#include "sched/layout.hpp"
#include "warpline/detail/model_ops.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// While workers run, only the ledger, the depot and each worker's own LPs change.
struct Node {
  Node(const ModelOps& described, const Options& settled, Platform& machine, Layout first_layout)
      : model(described), options(settled), platform(machine), layout(std::move(first_layout)) {}

  const ModelOps& model;
  const Options& options;  // with threads, memory and state_saving resolved
  Platform& platform;
  unsigned rank = platform.transport().rank();
  unsigned ranks = platform.transport().ranks();
  Layout layout;
  LpTable table{layout.positions(), model.state};
  Ledger ledger{static_cast<std::int64_t>(options.memory)};
  Depot depot{};

  unsigned threads() const { return options.threads; }
  unsigned workers() const { return ranks * threads(); }
  unsigned first_worker() const { return rank * threads(); }
  bool is_local(unsigned worker) const { return worker - first_worker() < threads(); }
  bool conservative() const { return options.sync != Sync::optimistic && options.sync != Sync::sequential; }

  LpHeader& lp(Lp id) const { return table.at(layout.position(id)); }
  /// A state that cannot be saved in any way leaves no choice.
  bool irreversible(Lp id) const {
    if (model.state.copy == nullptr && !model.incremental && !model.reversible) return true;
    return model.irreversible != nullptr && model.irreversible(model.model, id);
  }
  bool has_irreversible_lps() const { return model.irreversible != nullptr || irreversible(0); }
};

}  // namespace warpline::detail
