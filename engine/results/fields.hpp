// The counts and costs of Statistics as tables, for merging and for writing.
#pragma once

#include <array>

#include "warpline/statistics.hpp"

namespace warpline::detail {

struct CountField {
  const char* name;
  std::uint64_t Statistics::*member;
  bool summed = true;  // over the workers; otherwise their maximum
};

inline constexpr std::array count_fields{
    CountField{"committed_events", &Statistics::committed_events},
    CountField{"executed_events", &Statistics::executed_events},
    CountField{"safe_events", &Statistics::safe_events},
    CountField{"speculative_events", &Statistics::speculative_events},
    CountField{"fallback_events", &Statistics::fallback_events},
    CountField{"inner_events", &Statistics::inner_events},
    CountField{"rolled_back_events", &Statistics::rolled_back_events},
    CountField{"rollbacks", &Statistics::rollbacks},
    CountField{"antimessages", &Statistics::antimessages},
    CountField{"remote_antimessages", &Statistics::remote_antimessages},
    CountField{"sendbacks", &Statistics::sendbacks},
    CountField{"states_saved", &Statistics::states_saved},
    CountField{"coasted_events", &Statistics::coasted_events},
    CountField{"reused_messages", &Statistics::reused_messages},
    CountField{"spared_events", &Statistics::spared_events},
    CountField{"contained_faults", &Statistics::contained_faults},
    CountField{"restore_points", &Statistics::restore_points},
    CountField{"replayed_events", &Statistics::replayed_events},
    CountField{"wrong_guesses", &Statistics::wrong_guesses},
    CountField{"gvt_rounds", &Statistics::gvt_rounds},
    CountField{"sync_rounds", &Statistics::sync_rounds, false},
    CountField{"null_messages", &Statistics::null_messages},
    CountField{"migrations", &Statistics::migrations},
    CountField{"peak_memory_bytes", &Statistics::peak_memory_bytes, false},
    CountField{"memory_budget_bytes", &Statistics::memory_budget_bytes, false},
};

struct CostField {
  const char* name;
  double Costs::*member;
};

inline constexpr std::array cost_fields{
    CostField{"event_execution", &Costs::event_execution},
    CostField{"scheduling", &Costs::scheduling},
    CostField{"state_saving", &Costs::state_saving},
    CostField{"restoration", &Costs::restoration},
    CostField{"cancellation", &Costs::cancellation},
    CostField{"coasting_forward", &Costs::coasting_forward},
    CostField{"gvt", &Costs::gvt},
    CostField{"communication", &Costs::communication},
    CostField{"idle", &Costs::idle},
};

}  // namespace warpline::detail
