// The life of event buffers: their sizes, their release, and their form as bytes.
#pragma once

#include <string_view>

#include "engine/core/heap_meter.hpp"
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
        weight_offset_(round_up(offset_ + message.size, sizeof(std::size_t))),
        size_(message.heap_bytes == nullptr ? offset_ + message.size
                                            : round_up(weight_offset_ + sizeof(std::size_t), message.alignment)),
        plain_(message.trivial) {}

  FreeList& free_list() { return pool_.free_list(size_); }
  std::size_t event_bytes() const { return size_; }
  void* allocate() { return pool_.allocate(size_); }
  Event* make_marker(const Key& key, Lp to, const Key& issuer);
  /// A pending copy. The Message must be copyable.
  Event* clone(const Event& event);

  const void* message(const Event& event) const { return reinterpret_cast<const std::byte*>(&event) + offset_; }
  static const Key& issuer(const Event& marker) { return *reinterpret_cast<const Key*>(&marker + 1); }
  /// Counts what a new event's message holds on the heap against the budget, until its release.
  void weigh(Event& event) { charge(event, measure(event)); }
  std::size_t measure(const Event& event) { return heap_meter_.measure(message_, message(event)); }
  void charge(Event& event, std::size_t bytes) {
    if (message_.heap_bytes == nullptr) return;
    heap_meter_.refresh();
    pool_.account().charge(weight(event) = bytes);
  }

  std::size_t charged_for(Event& event) const {
    if (event.key.role() != Role::message) return round_up(marker_size, size_class_unit);
    return round_up(size_, size_class_unit) + (message_.heap_bytes != nullptr ? weight(event) : 0);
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
  Event* read(std::string_view& rest, Format format = Format::current);
  /// Whether two events with one key would have the same effect. False if that cannot be told.
  bool identical(const Event& a, const Event& b) const;

 private:
  static constexpr std::size_t marker_size = sizeof(Event) + sizeof(Key);

  void release_uncommon(Event* event);
  /// What weigh charged for it.
  std::size_t& weight(Event& event) const {
    return *reinterpret_cast<std::size_t*>(reinterpret_cast<std::byte*>(&event) + weight_offset_);
  }

  const ValueOps& message_;
  Pool& pool_;
  std::size_t offset_;
  std::size_t weight_offset_;
  std::size_t size_;
  bool plain_;
  HeapMeter heap_meter_;
};

/// Makes `to`, which holds a value, a copy of `from`.
void overwrite(const ValueOps& ops, void* to, const void* from);
/// True only if two values are known to be the same.
bool same_value(const ValueOps& ops, const void* a, const void* b);
/// Bytes that tell values of this type apart. Empty if there are none.
Bytes image_of(const ValueOps& ops, const void* value);

}  // namespace warpline::detail
