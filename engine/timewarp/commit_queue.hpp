// What executed events will do at their commit, kept in event order.
#pragma once

#include <set>
#include <vector>

#include "engine/runner.hpp"

namespace warpline::detail {

struct Due {
  Key key;
  Lp lp;
  bool withdrawn;
  Effect* effects;  // lines and actions, oldest first
  Event* held;      // sends that wait until they are safe
};

/// The history is in order of execution, and one early record can hold up its tail. Output and commit actions must
/// follow the order of events and keep up with GVT, so they wait here instead.
class CommitQueue {
 public:
  explicit CommitQueue(Runner& runner) : runner_(runner) {}

  Due& add(const Event& event);
  /// Holds a send back until its parent commits.
  void hold(Due& due, Event* child);
  void withdraw(Due& due, Fate fate);

  /// Commits all before `bound`, and passes on the sends that were held.
  void commit(const Key& bound, const std::function<void(Event*)>& send);
  /// Frees what was withdrawn.
  void purge();
  Key earliest_held() const { return held_.empty() ? last_key : *held_.begin(); }

 private:
  static bool later(const Due* a, const Due* b) { return b->key < a->key; }
  void free(Due* due) { runner_.pool.release(due, sizeof(Due)); }

  Runner& runner_;
  std::vector<Due*> heap_;
  std::size_t withdrawn_ = 0;
  std::multiset<Key> held_;
};

}  // namespace warpline::detail
