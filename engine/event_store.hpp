// The life of event buffers: their sizes, their release, and their form as bytes.
#pragma once

#include <string_view>

#include "memory/pool.hpp"
#include "warpline/detail/value_ops.hpp"

namespace warpline::detail {

/// A message event carries a Message. A retraction or a stop carries the key of the event that issued it.
class EventStore {
 public:
  EventStore(const ValueOps& message, Pool& pool)
      : message_(message),
        pool_(pool),
        offset_(message_offset(message.alignment)),
        size_(offset_ + message.size),
        plain_(message.trivial) {}

  FreeList& free_list() { return pool_.free_list(size_); }
  void* allocate() { return pool_.allocate(size_); }
  Event* make_marker(const Key& key, Lp to, const Key& issuer);

  const void* message(const Event& event) const { return reinterpret_cast<const std::byte*>(&event) + offset_; }
  static const Key& issuer(const Event& marker) { return *reinterpret_cast<const Key*>(&marker + 1); }
  std::size_t heap_bytes(const Event& event) const {
    return message_.heap_bytes == nullptr ? 0 : message_.heap_bytes(message(event));
  }

  void release(Event* event) {
    if (plain_ && event->key.role() == Role::message) [[likely]]
      return pool_.release(event, size_);
    release_uncommon(event);
  }
  /// False if unmapping the pools frees every event.
  bool needs_release() const { return !plain_ || size_ > largest_pooled; }
  /// Follows the sibling links.
  void release_chain(Event* first);

  void write(const Event& event, Bytes& bytes) const;
  Event* read(std::string_view& rest);
  /// Whether two events with one key would have the same effect. False if that cannot be told.
  bool identical(const Event& a, const Event& b) const;

 private:
  static constexpr std::size_t marker_size = sizeof(Event) + sizeof(Key);

  void release_uncommon(Event* event);

  const ValueOps& message_;
  Pool& pool_;
  std::size_t offset_;
  std::size_t size_;
  bool plain_;
};

/// True only if two values are known to be the same.
bool same_value(const ValueOps& ops, const void* a, const void* b);
/// Bytes that tell values of this type apart. Empty if there are none.
Bytes image_of(const ValueOps& ops, const void* value);

}  // namespace warpline::detail
