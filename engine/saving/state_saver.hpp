// The seam between Time Warp and the methods of saving state. A new method is a subclass, and a case in
// make_state_saver.
#pragma once

#include <memory>

#include "engine/core/worker_state.hpp"
#include "memory/history.hpp"

namespace warpline::detail {

class StateSaver {
 public:
  virtual ~StateSaver() = default;

  /// The room that it wants in each history record, at Record::saved_state.
  virtual std::size_t record_bytes() const { return 0; }
  /// The measured seconds that one save of this LP takes, or 0 if that is not worth measuring.
  virtual double cost(Lp /*lp*/) const { return 0; }

  /// Whether the budget has room for what `before` would save.
  virtual bool has_room(Lp /*id*/, LpHeader& /*lp*/) { return true; }

  /// Around the handler of an event that may be undone.
  virtual void before(Record& record, LpHeader& lp) = 0;
  virtual void after(LpHeader& /*lp*/) {}
  /// Before the handler of an event that will never be undone.
  virtual void before_unsaved(LpHeader& /*lp*/) {}
  /// Brings the state back to before `event`. Its record and the LP's later ones are undone, effects included.
  virtual void restore(Record& /*record*/, const Event& /*event*/, LpHeader& /*lp*/, Fate /*fate*/) {}

  /// If true, a saved event is handed to `commit` and not freed.
  virtual bool keeps_events() const { return false; }
  virtual void commit(LpHeader& /*lp*/, Event* /*event*/) {}
  /// A thrifty saver keeps nothing that only saves time.
  virtual void set_thrifty(bool /*thrifty*/) {}
  /// Frees all that no uncommitted event needs.
  virtual void shed() {}
};

inline bool is_cheap_to_copy(const ValueOps& state) {
  return state.trivial && state.size <= tuning::largest_inline_state_bytes;
}

/// Whether an LP's past may change without a rollback.
inline bool splices(const Options& options) { return options.lazy_reevaluation || options.back_forward; }

std::unique_ptr<StateSaver> make_state_saver(WorkerState& worker);

}  // namespace warpline::detail
