// Changes an LP's past without undoing what came after: lazy re-evaluation and back-forward.
#pragma once

#include <optional>

#include "engine/saving/periodic_saver.hpp"
#include "engine/timewarp/rollback.hpp"

namespace warpline::detail {

class Splicer {
 public:
  Splicer(WorkerState& worker, History& history, PeriodicSaver& saver, Rollback& rollback)
      : worker_(worker), history_(history), saver_(saver), rollback_(rollback) {}

  struct Attempt {
    bool was_tried = false;  // and if there is no record, the LP is rolled back and the straggler pending again
    Record* record = nullptr;
  };
  /// Tries to run a straggler in its place. If that stands, its sends are in the activation for the caller to dispatch.
  Attempt splice_in(Event* straggler, LpHeader& lp);
  /// Takes an executed event out, for its antimessage. The later ones' sends stand, but they are not spared: nothing
  /// else can take one event out of a state, so they coast forward.
  bool splice_out(Event* event, LpHeader& lp);
  /// After a burst of those.
  void coast_forward() { saver_.finish_removals(); }

  bool is_trying() const { return trial_.has_value(); }
  void abandon_trial(Fate fate);

 private:
  /// The LP's events after some other.
  struct Suffix {
    Record* first = nullptr;
    std::size_t count = 0;
    bool independent = true;
  };
  struct Trial {
    Event* straggler;
    void* before = nullptr;  // snapshots, for lazy re-evaluation
    void* after = nullptr;
  };

  Suffix suffix_after(const Event& event, const LpHeader& lp) const;
  bool leaves_state_unchanged(Event* straggler, LpHeader& lp, const Suffix& suffix);

  WorkerState& worker_;
  History& history_;
  PeriodicSaver& saver_;
  Rollback& rollback_;
  std::optional<Trial> trial_;
};

}  // namespace warpline::detail
