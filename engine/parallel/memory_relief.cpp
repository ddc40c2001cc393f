#include "engine/parallel/memory_relief.hpp"

namespace warpline::detail {

void MemoryRelief::after_round(const GvtResult& result) {
  const Process& process = worker_.process;
  pressure_ = pressure_of(result.usage);
  const bool is_critical = pressure_ == Pressure::critical;
  if (time_warp_ != nullptr) relieve_history(result);
  if (is_critical) commits_.purge();
  if (is_critical || worker_.pending.needs_sweep(pressure_ == Pressure::high)) {
    // Without speculation, every retraction that has been issued stands.
    time_warp_ != nullptr ? time_warp_->sweep() : worker_.pending.sweep(last_key);
  }
  if (pressure_ != Pressure::none || ++rounds_ % tuning::rounds_per_trim == 0) {
    const std::size_t keep = is_critical ? 0 : spare_bytes(result.usage, process.threads());
    if (time_warp_ != nullptr) time_warp_->trim(keep, pressure_ != Pressure::none);
    worker_.pool.trim(keep);
  }
  balance_limit_ = worker_.account.balance() + allowance(result.usage, process.workers());
}

void MemoryRelief::relieve_history(const GvtResult& result) {
  const std::size_t span = time_warp_->history().span();
  if (worker_.observed.over_budget.load(std::memory_order_relaxed)) {
    worker_.observed.over_budget.store(false, std::memory_order_relaxed);
    // What a contained handler had allocated is lost for good, so the only bound is to have no more of them.
    const std::uint64_t signals = worker_.executor.trap.signals();
    const bool may_leak = std::exchange(worker_.signals_at_last_growth, signals) != signals;
    worker_.throttle.cap(may_leak ? 0
                                  : std::max(std::min(span, worker_.throttle.depth()) / 2, tuning::shallowest_history));
  }
  if (result.gvt < result.cut) flow_->relieve(result);
  const bool can_undo = !worker_.process.conservative();
  if (pressure_ == Pressure::critical) {
    if (can_undo) time_warp_->undo_from(just_after(result.gvt));
    time_warp_->shed();
  } else if (can_undo && span / 2 > deepest_history()) {
    time_warp_->unblock_history(2 * deepest_history());
  }
}

std::size_t MemoryRelief::deepest_history() const {
  const std::size_t depth = worker_.throttle.depth();
  return pressure_ >= Pressure::high ? std::min(tuning::deepest_history_if_short, depth) : depth;
}

}  // namespace warpline::detail
