#include "engine/timewarp/canceller.hpp"

#include <algorithm>
#include <utility>

namespace warpline::detail {

void Canceller::cancel_sends(const Event* parent, const Record& record) {
  if (record.children == nullptr && record.receipts == nullptr) return;
  if (worker_.process.options.cancellation == Cancellation::lazy) {
    stale_[parent] = {record.children, record.receipts};
  } else {
    cancel_chain(parent->key, record.children);
    cancel_chain(parent->key, record.receipts);
  }
}

void Canceller::cancel_chain(const Key& parent, Event* chain) {
  const PhaseScope phase(worker_.executor.trap, Phase::cancelling);
  while (chain != nullptr) {
    Event* child = std::exchange(chain, chain->sibling);
    const unsigned owner = worker_.process.layout.owner(child->to);
    if (owner == worker_.id) {
      antimessages_.push_back(child);
      ++worker_.counts.antimessages;
      continue;
    }
    if (bound_ != nullptr) bound_->cancel(owner, parent);
    // A retraction has the key of its target, so the receiver cannot tell whose it is.
    if (sends_lazily_ && child->key.role() == Role::message) {
      hold_back({owner, child, parent});
    } else {
      router_.cancel(owner, child, parent, Reach::one_message);
    }
  }
}

// A rollback meets an LP's messages in the reverse order of their sending.
void Canceller::hold_back(const Earliest& earliest) {
  const auto held = std::ranges::find(earliest_, earliest.receiver, &Earliest::receiver);
  if (held == earliest_.end()) return earliest_.push_back(earliest);
  Event* later = std::exchange(*held, earliest).message;
  if (worker_.process.is_local(earliest.receiver)) return;
  later->sibling = nullptr;
  router_.close(later);
}

void Canceller::end_rollback() {
  for (const auto& [receiver, message, parent] : earliest_)
    router_.cancel(receiver, message, parent, Reach::and_senders_later_ones);
  earliest_.clear();
}

// The antimessages go ahead of the new sends, so that a receiver never runs two events with one key.
void Canceller::reuse_stale_sends(Record& record) {
  const auto stale = stale_.extract(record.event);
  if (stale.empty()) return;
  const PhaseScope phase(worker_.executor.trap, Phase::cancelling);
  struct Candidate {
    Event* event;
    bool reused;
  };
  std::vector<Candidate> old;
  for (Event* chain : {stale.mapped().children, stale.mapped().receipts}) {
    for (; chain != nullptr; chain = chain->sibling) old.push_back({chain, false});
  }
  std::sort(old.begin(), old.end(), [](const Candidate& a, const Candidate& b) { return a.event->key < b.event->key; });

  for (Event** link = &worker_.executor.activation.sent; *link != nullptr;) {
    Event* fresh = *link;
    const auto twin = std::partition_point(
        old.begin(), old.end(), [&](const Candidate& candidate) { return candidate.event->key < fresh->key; });
    if (twin == old.end() || twin->reused || twin->event->key != fresh->key ||
        !worker_.events.identical(*twin->event, *fresh)) {
      link = &fresh->sibling;
      continue;
    }
    twin->reused = true;
    *link = fresh->sibling;
    worker_.events.release(fresh);
    ++worker_.counts.reused_messages;
  }

  const Process& process = worker_.process;
  Event* unwanted = nullptr;
  for (const auto& [event, reused] : old) {
    Event*& kept = process.is_local(process.layout.owner(event->to)) ? record.children : record.receipts;
    event->sibling = std::exchange(reused ? kept : unwanted, event);
  }
  cancel_chain(record.event->key, unwanted);
}

void Canceller::cancel_stale_sends(const Event* parent) {
  if (stale_.empty()) return;
  const auto stale = stale_.extract(parent);
  if (stale.empty()) return;
  cancel_chain(parent->key, stale.mapped().children);
  cancel_chain(parent->key, stale.mapped().receipts);
}

// The oldest first, since the map's own order would make a seeded run depend on addresses.
void Canceller::cancel_all_stale_sends() {
  std::vector<const Event*> parents;
  for (const auto& [parent, sends] : stale_) parents.push_back(parent);
  std::sort(parents.begin(), parents.end(), [](const Event* a, const Event* b) { return a->key < b->key; });
  for (const Event* parent : parents) cancel_stale_sends(parent);
}

}  // namespace warpline::detail
