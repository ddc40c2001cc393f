// Lazy cancellation: an undone event's sends stand until its next run shows which of them have changed.
#include <algorithm>
#include <utility>

#include "engine/timewarp/timeline.hpp"

namespace warpline::detail {

// Swaps each new send for the identical one that is already out, and cancels the old ones that are left. Their
// antimessages go ahead of the new sends, so that a receiver never runs two events with one key.
void Timeline::reuse_stale_sends(Record& record) {
  const auto stale = stale_.extract(record.event);
  if (stale.empty()) return;
  const PhaseScope phase(runner_.trap, Phase::cancelling);
  struct Candidate {
    Event* event;
    bool reused;
  };
  std::vector<Candidate> old;
  for (Event* chain : {stale.mapped().children, stale.mapped().receipts}) {
    for (; chain != nullptr; chain = chain->sibling) old.push_back({chain, false});
  }
  std::sort(old.begin(), old.end(), [](const Candidate& a, const Candidate& b) { return a.event->key < b.event->key; });

  for (Event** link = &runner_.activation.sent; *link != nullptr;) {
    Event* fresh = *link;
    const auto twin = std::partition_point(
        old.begin(), old.end(), [&](const Candidate& candidate) { return candidate.event->key < fresh->key; });
    if (twin == old.end() || twin->reused || twin->event->key != fresh->key ||
        !runner_.events.identical(*twin->event, *fresh)) {
      link = &fresh->sibling;
      continue;
    }
    twin->reused = true;
    *link = fresh->sibling;
    runner_.events.release(fresh);
    ++runner_.counts.reused_messages;
  }

  Event* unwanted = nullptr;
  for (const auto& [event, reused] : old) {
    Event*& kept = node_.is_local(node_.layout.owner(event->to)) ? record.children : record.receipts;
    event->sibling = std::exchange(reused ? kept : unwanted, event);
  }
  cancel_sends(record.event->key, unwanted);
}

void Timeline::cancel_stale_sends(const Event* parent) {
  if (stale_.empty()) return;
  const auto stale = stale_.extract(parent);
  if (stale.empty()) return;
  cancel_sends(parent->key, stale.mapped().children);
  cancel_sends(parent->key, stale.mapped().receipts);
}

// The oldest first, since the map's own order would make a replay depend on addresses.
void Timeline::cancel_all_stale_sends() {
  for (cancel_doomed(); !stale_.empty(); cancel_doomed()) {
    std::vector<const Event*> parents;
    for (const auto& [parent, sends] : stale_) parents.push_back(parent);
    std::sort(parents.begin(), parents.end(), [](const Event* a, const Event* b) { return a->key < b->key; });
    for (const Event* parent : parents) cancel_stale_sends(parent);
  }
}

}  // namespace warpline::detail
