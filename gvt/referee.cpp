#include "gvt/referee.hpp"

#include <cmath>

namespace warpline::detail {

void Referee::judge(const Summary& summary) {
  using Stage = Verdict::Stage;
  verdict_.usage = summary.usage;
  if (summary.unaccounted != 0) return;
  verdict_.gvt = std::max(verdict_.gvt, summary.lowest);
  const Key committed = commit_bound(verdict_.gvt);

  // Only a round that began at the cut shows that the workers have settled there.
  if (at_cut_ && !summary.traffic && !summary.uncommitted) {
    verdict_.stage = Stage::done;
    return;
  }
  if (!at_cut_) watch_memory(summary);

  if (summary.ended || shortage_) {
    verdict_.cut = std::min(verdict_.cut, committed);
    verdict_.stage = Stage::running;
  } else if (verdict_.stage == Stage::frozen) {
    // What cannot be undone must commit, so the others catch up with it.
    // A cut within an instant would throw away the share of it that the later workers have done.
    const Key wanted = pausing_ ? committed : Key::start_of(std::nextafter(committed.time, never));
    verdict_.cut = std::min(verdict_.cut, std::max(wanted, just_after(summary.irreversible)));
    verdict_.stage = Stage::running;
  } else if ((summary.pause && !pausing_) || (summary.review && !reviewing_)) {
    pausing_ |= summary.pause;
    reviewing_ = true;
    verdict_.stage = Stage::frozen;
  }
  at_cut_ = !(verdict_.gvt < verdict_.cut);
}

// Workers give up all they can in the first such round, and free what the others cancelled in the next.
void Referee::watch_memory(const Summary& summary) {
  constexpr unsigned rounds_to_shed = 4;
  const bool stuck = pressure_of(summary.usage) == Pressure::critical && !summary.traffic;
  rounds_over_budget_ = stuck ? rounds_over_budget_ + 1 : 0;
  if (rounds_over_budget_ == rounds_to_shed) shortage_ = summary.usage;
}

}  // namespace warpline::detail
