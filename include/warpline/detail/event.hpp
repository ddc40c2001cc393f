// The buffers that an event handler fills: events it sends, and effects that wait for its commit or rollback.
#pragma once

#include <cstddef>
#include <cstdint>

#include "warpline/detail/key.hpp"

namespace warpline::detail {

/// An event belongs to its activation until the handler returns, then to a mailbox or parcel, and then to the worker of
/// its receiver, which alone frees it. A sender keeps at most a pointer for an antimessage, until its own event
/// commits.
enum class Status : std::uint32_t {
  pending,    // the pending set owns it, or WaitingEvents; a safe event is freed as soon as it has run
  executed,   // its record in the history owns it, until a rollback makes it pending again or GVT commits it
  cancelled,  // a tombstone: the pending set frees it when it comes up, or in a sweep
  fossil,     // committed, but the periodic saver owns it for coasting forward, until it has a later snapshot
};

/// The header of an event; the message follows it. Key, destination and message never change after the send.
struct Event {
  Key key;
  Event* sibling;  // the previous send of the same parent; the sender's to write
  Lp to;
  union {
    Status status;         // the receiver's to write
    std::uint32_t ticket;  // in the copy that the sender keeps of an event sent to another rank
  };
};

constexpr std::size_t round_up(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }
constexpr std::size_t message_offset(std::size_t alignment) { return round_up(sizeof(Event), alignment); }

enum class Fate : std::uint8_t {
  committed,
  undone,
  abandoned,  // undone after a crash: the state may be torn, so it must not be destroyed in the usual way
};

/// Something that an event did besides sending. Its data follows the header.
struct alignas(16) Effect {
  enum class Kind : std::uint8_t { undo, action, line, sample, delay, lost_delay, inner_event };

  Effect* next;  // the event's previous effect
  void (*settle)(Effect&, Fate);
  std::size_t size;  // of the data
  Kind kind;

  void* data() { return this + 1; }
  const void* data() const { return this + 1; }
};

/// Free buffers of one size, linked through their first word.
struct FreeList {
  struct Node {
    Node* next;
  };
  Node* head = nullptr;
  std::ptrdiff_t count = 0;

  void* pop() {
    Node* node = head;
    head = node->next;
    __builtin_prefetch(head, 1);
    --count;
    return node;
  }
  void push(void* buffer) {
    auto* node = static_cast<Node*>(buffer);
    node->next = head;
    head = node;
    ++count;
  }
};

}  // namespace warpline::detail
