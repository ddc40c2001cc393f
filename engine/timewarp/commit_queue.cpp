#include "engine/timewarp/commit_queue.hpp"

#include <algorithm>
#include <utility>

namespace warpline::detail {

Due& CommitQueue::add(const Event& event) {
  auto* due = new (runner_.pool.allocate(sizeof(Due))) Due{event.key, event.to, false, nullptr, nullptr};
  heap_.push_back(due);
  std::push_heap(heap_.begin(), heap_.end(), later);
  return *due;
}

void CommitQueue::hold(Due& due, Event* child) {
  child->sibling = std::exchange(due.held, child);
  held_.insert(child->key);
}

void CommitQueue::withdraw(Due& due, Fate fate) {
  for (const Event* child = due.held; child != nullptr; child = child->sibling) held_.erase(held_.find(child->key));
  runner_.events.release_chain(due.held);
  runner_.undo_effects(due.effects, fate);
  due.withdrawn = true;
  if (++withdrawn_ > 64 + heap_.size() / 2) purge();
}

void CommitQueue::purge() {
  if (std::exchange(withdrawn_, 0) == 0) return;
  const auto gone = std::partition(heap_.begin(), heap_.end(), [](const Due* due) { return !due->withdrawn; });
  std::for_each(gone, heap_.end(), [&](Due* due) { free(due); });
  heap_.erase(gone, heap_.end());
  std::make_heap(heap_.begin(), heap_.end(), later);
}

void CommitQueue::commit(const Key& bound, const std::function<void(Event*)>& send) {
  while (!heap_.empty() && heap_.front()->key < bound) {
    std::pop_heap(heap_.begin(), heap_.end(), later);
    Due* due = heap_.back();
    heap_.pop_back();
    if (due->withdrawn) {
      --withdrawn_;
    } else {
      runner_.commit_effects(due->effects, due->key, due->lp);
      while (due->held != nullptr) {
        held_.erase(held_.find(due->held->key));
        send(std::exchange(due->held, due->held->sibling));
      }
    }
    free(due);
  }
}

}  // namespace warpline::detail
