// Finds how much a state or message holds on the heap.
#pragma once

#include <optional>

#include "warpline/detail/value_ops.hpp"

namespace warpline::detail {

class HeapMeter {
 public:
  /// If the type has no way to tell, it counts what a copy allocates.
  std::size_t weigh(const ValueOps& ops, const void* value);
  /// Runs the type's own code and no other, so it is 0 for such a type. Call refresh between two uses.
  std::size_t measure(const ValueOps& ops, const void* value) {
    return ops.heap_bytes == nullptr ? 0 : ops.heap_bytes(value, *archive_);
  }
  // A cereal archive remembers the shared pointers that it has met, so it must not live for long.
  void refresh() {
    constexpr unsigned uses_per_archive = 64;
    if (++uses_ % uses_per_archive == 0) archive_.emplace(nullptr);
  }

 private:
  std::optional<ByteWriter> archive_{std::in_place, nullptr};
  unsigned uses_ = 0;
};

}  // namespace warpline::detail
