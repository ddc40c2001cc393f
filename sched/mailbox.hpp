// How the workers of one process pass events, antimessages and parcels to each other.
#pragma once

#include <atomic>
#include <bit>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <vector>

#include "warpline/types.hpp"

namespace warpline::detail {

/// A pointer with its kind in the low bits. The time is the earliest that it can affect.
class Letter {
 public:
  enum class Kind : std::uintptr_t { message, retraction, antimessage, antimessage_from, parcel, copy };

  Letter() = default;
  Letter(Kind kind, void* item, Time earliest)
      : time(earliest), tagged_(static_cast<std::byte*>(item) + static_cast<std::uintptr_t>(kind)) {}

  /// Announces a copy of an event, which fills the next `letters` places.
  static Letter before_copy(std::size_t letters, Time time) {
    Letter letter;
    letter.time = time;
    letter.tagged_ = std::bit_cast<std::byte*>(8 * letters + static_cast<std::uintptr_t>(Kind::copy));
    return letter;
  }

  /// How many places it takes, with the copy that follows it.
  std::size_t length() const { return kind() == Kind::copy ? 1 + std::bit_cast<std::uintptr_t>(tagged_) / 8 : 1; }
  Kind kind() const { return static_cast<Kind>(tag()); }
  template <class T>
  T* item() const {
    return reinterpret_cast<T*>(tagged_ - tag());
  }

  Time time;

 private:
  std::uintptr_t tag() const { return reinterpret_cast<std::uintptr_t>(tagged_) % 8; }

  std::byte* tagged_;
};

/// `bytes` is a multiple of a letter's size, and too few to be worth a call to memcpy.
inline void copy_letters(void* to, const void* from, std::size_t bytes) {
  for (std::size_t at = 0; at < bytes; at += sizeof(Letter)) {
    std::memcpy(static_cast<std::byte*>(to) + at, static_cast<const std::byte*>(from) + at, sizeof(Letter));
    std::atomic_signal_fence(std::memory_order_seq_cst);  // keeps the compiler from making that call
  }
}

struct Ring;

/// One worker's incoming rings, one for each worker that has written to it. A ring has one producer and one consumer,
/// and its release and acquire also publish the events that its letters point to. A sender adds its ring to the list
/// with a release; the owner walks the list after an acquire, and nothing is removed while workers run.
class alignas(64) Mailbox {
 public:
  Mailbox() = default;
  ~Mailbox();
  Mailbox(const Mailbox&) = delete;
  Mailbox& operator=(const Mailbox&) = delete;

  Ring* connect(unsigned sender, std::size_t capacity);

  /// Calls `read(sender, letters)` for everything that was posted before this call, in each sender's order.
  template <class Read>
  void drain(Read read) {
    for (Ring* ring = rings_.load(std::memory_order_acquire); ring != nullptr;) {
      const Batch batch = take(*ring);
      if (!batch.letters.empty()) read(batch.sender, batch.letters);
      ring = batch.next;
    }
  }

 private:
  struct Batch {
    unsigned sender;
    std::span<const Letter> letters;
    Ring* next;
  };
  Batch take(Ring& ring);

  std::atomic<Ring*> rings_{nullptr};
  alignas(64) std::vector<Letter> taken_;
};

/// One worker's outgoing letters. They gather here and leave in batches; what a full ring refuses waits its turn.
class Outbox {
 public:
  Outbox(std::span<Mailbox> mailboxes, unsigned self);

  void post(unsigned thread, Letter letter) { *make_room(thread, 1) = letter; }
  /// `bytes` is a multiple of a letter's size.
  void post_copy(unsigned thread, Time time, const void* event, std::size_t bytes) {
    Letter* letter = make_room(thread, 1 + bytes / sizeof(Letter));
    *letter = Letter::before_copy(bytes / sizeof(Letter), time);
    copy_letters(letter + 1, event, bytes);
  }
  void flush();

  bool empty() const { return waiting_.empty(); }
  Time earliest_unsent() const;

 private:
  struct Route {
    std::vector<Letter> letters;
    std::size_t sent = 0;
    std::size_t end = 0;
    Ring* ring = nullptr;
  };

  Letter* make_room(unsigned thread, std::size_t length) {
    Route& route = routes_[thread];
    if (route.end == 0) waiting_.push_back(thread);
    route.end += length;
    if (route.end > route.letters.size()) route.letters.resize(2 * route.end);
    return &route.letters[route.end - length];
  }

  std::span<Mailbox> mailboxes_;
  unsigned self_;
  std::vector<Route> routes_;
  std::vector<unsigned> waiting_;
};

}  // namespace warpline::detail
