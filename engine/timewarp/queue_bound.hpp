// Artificial Forward Synchronization: a worker's input queue has a capacity, and a sender without room waits.
#pragma once

#include <map>
#include <set>

#include "engine/core/process.hpp"

namespace warpline::detail {

/// The sender's side. The other workers share each queue equally, so no count is shared and no message is refused.
/// A message takes room until the event that sent it commits: from then on a sequential run would hold it too.
class QueueBound {
 public:
  explicit QueueBound(const Process& process)
      : share_(std::max<std::size_t>(process.options.queue_bound / std::max(process.workers() - 1, 1U), 1)) {}

  /// If so, the worker's next event might overfill some queue.
  bool is_reached() const { return full_queues_ != 0; }

  void add(unsigned receiver, const Key& parent) {
    std::multiset<Key>& sent = parents_[receiver];
    sent.insert(parent);
    if (sent.size() == share_) ++full_queues_;
  }
  void cancel(unsigned receiver, const Key& parent) {
    std::multiset<Key>& sent = parents_[receiver];
    if (const auto found = sent.find(parent); found != sent.end()) remove(sent, found);
  }
  void commit(const Key& gvt) {
    for (auto& [receiver, sent] : parents_) {
      while (!sent.empty() && *sent.begin() < gvt) remove(sent, sent.begin());
    }
  }

 private:
  void remove(std::multiset<Key>& sent, std::multiset<Key>::iterator parent) {
    if (sent.size() == share_) --full_queues_;
    sent.erase(parent);
  }

  std::size_t share_;
  std::map<unsigned, std::multiset<Key>> parents_;  // of the uncommitted messages, by receiver
  std::size_t full_queues_ = 0;
};

}  // namespace warpline::detail
