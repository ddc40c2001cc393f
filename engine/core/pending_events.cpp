#include "engine/core/pending_events.hpp"

#include <algorithm>

namespace warpline::detail {

PendingEvents::~PendingEvents() {
  if (events_.needs_release()) for_each([&](Event* event) { events_.release(event); });
}

const Entry* PendingEvents::peek_live() {
  const Entry* entry = peek();
  for (; entry != nullptr && entry->event->status == Status::cancelled; entry = peek()) drop_tombstone(take(entry));
  return entry;
}

// The target comes right after its retractions, among any cancelled twins.
void PendingEvents::drop_target_of(const Event& retraction, const std::function<void(const Event*)>& on_drop) {
  const Key target = retraction.key.as(Role::message);
  for (const Entry* entry = peek(); entry != nullptr && !(target < entry->event->key); entry = peek()) {
    if (on_drop) on_drop(entry->event);
    events_.release(take(entry));
  }
}

void PendingEvents::clear() {
  remove_if([&](Event* event) {
    events_.release(event);
    return true;
  });
  tombstones_ = 0;
}

void PendingEvents::sweep(const Key& committed, const std::function<void(const Event*)>& on_drop) {
  struct Target {
    Key key;
    Lp to;
    bool present = false;
    bool operator<(const Target& other) const { return key == other.key ? to < other.to : key < other.key; }
  };
  // A stale twin of the target, sent later in the same instant, may be here with its antimessage still to come. GVT
  // waits for that, unless the twin has no delay.
  const auto is_settled = [&](const Event& event) {
    return event.key.role() == Role::retraction && event.status != Status::cancelled &&
           EventStore::issuer(event) < committed && event.key.send_time < std::max(committed.time, event.key.time);
  };
  std::vector<Target> targets;
  for_each([&](Event* event) {
    if (is_settled(*event)) targets.push_back({event->key.as(Role::message), event->to});
  });
  std::sort(targets.begin(), targets.end());
  const auto target_of = [&](const Event& event) -> Target* {
    const Target wanted{event.key.as(Role::message), event.to};
    const auto found = std::lower_bound(targets.begin(), targets.end(), wanted);
    return found == targets.end() || wanted < *found ? nullptr : &*found;
  };
  const auto is_live_message = [](const Event& event) {
    return event.key.role() == Role::message && event.status != Status::cancelled;
  };
  // A retraction whose target is still on its way has to stay.
  for_each([&](Event* event) {
    if (Target* target = is_live_message(*event) ? target_of(*event) : nullptr) target->present = true;
  });
  remove_if([&](Event* event) {
    const Target* target = is_live_message(*event) || is_settled(*event) ? target_of(*event) : nullptr;
    if (event->status != Status::cancelled && (target == nullptr || !target->present)) return false;
    if (on_drop) on_drop(event);
    events_.release(event);
    return true;
  });
  tombstones_ = 0;
}

}  // namespace warpline::detail
