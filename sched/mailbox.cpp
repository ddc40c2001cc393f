#include "sched/mailbox.hpp"

#include <algorithm>
#include <boost/lockfree/spsc_queue.hpp>
#include <utility>

#include "engine/base/tuning.hpp"

namespace warpline::detail {

struct Ring {
  Ring(unsigned from, std::size_t size) : sender(from), letters(size) {}

  unsigned sender;
  Ring* next = nullptr;
  alignas(64) boost::lockfree::spsc_queue<Letter> letters;
};

Mailbox::~Mailbox() {
  for (Ring* ring = rings_.load(); ring != nullptr;) delete std::exchange(ring, ring->next);
}

Ring* Mailbox::connect(unsigned sender, std::size_t capacity) {
  auto* ring = new Ring(sender, capacity);
  ring->next = rings_.load(std::memory_order_relaxed);
  while (!rings_.compare_exchange_weak(ring->next, ring, std::memory_order_release, std::memory_order_relaxed)) {
  }
  return ring;
}

Mailbox::Batch Mailbox::take(Ring& ring) {
  const std::size_t count = ring.letters.read_available();
  if (taken_.size() < count) taken_.resize(2 * count);
  return {ring.sender, {taken_.data(), count == 0 ? 0 : ring.letters.pop(taken_.data(), count)}, ring.next};
}

Outbox::Outbox(std::span<Mailbox> mailboxes, unsigned self)
    : mailboxes_(mailboxes), self_(self), routes_(mailboxes.size()) {}

void Outbox::flush() {
  std::erase_if(waiting_, [&](unsigned thread) {
    Route& route = routes_[thread];
    if (route.ring == nullptr) {
      // A worker's rings share a fixed room, since each carries less as there are more.
      route.ring =
          mailboxes_[thread].connect(self_, std::max<std::size_t>(tuning::letters_per_mailbox / mailboxes_.size(), 32));
    }
    // A letter and its copy must arrive together.
    std::size_t end = route.end;
    if (const std::size_t room = route.ring->letters.write_available(); end - route.sent > room) {
      for (end = route.sent; end + route.letters[end].length() <= route.sent + room;)
        end += route.letters[end].length();
    }
    route.sent += route.ring->letters.push(&route.letters[route.sent], end - route.sent);
    if (2 * route.sent >= route.end) {
      std::copy(route.letters.data() + route.sent, route.letters.data() + route.end, route.letters.data());
      route.end -= std::exchange(route.sent, 0);
    }
    return route.end == 0;
  });
}

Time Outbox::earliest_unsent() const {
  Time earliest = never;
  for (const unsigned thread : waiting_) {
    const Route& route = routes_[thread];
    for (std::size_t at = route.sent; at != route.end; at += route.letters[at].length())
      earliest = std::min(earliest, route.letters[at].time);
  }
  return earliest;
}

}  // namespace warpline::detail
