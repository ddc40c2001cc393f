// Frees what a state holds after a crash has cut its handler short.
#pragma once

#include <array>
#include <cstdint>
#include <unordered_set>

#include "engine/base/tuning.hpp"
#include "engine/faults/heap_listener.hpp"

namespace warpline::detail {

class Trap;

/// The crash may have come between freeing a block and forgetting its address. So the destructor is first only watched,
/// and nothing is freed if it crashes, names a block twice, or names one that the handler has just freed.
/// This listens to a worker's handlers for those, from its first crash on.
class Salvage final : public HeapListener {
 public:
  void forget() { count_ = 0; }
  void destroy(Trap& trap, void (*destructor)(void*), void* value);

 private:
  struct Change {
    void* block;
    bool is_freed;
  };

  void allocated(void* block, std::size_t /*size*/) override { note({block, false}); }
  bool may_free(void* block) override {
    note({block, true});
    return true;
  }
  void note(Change change) { latest_[count_++ % latest_.size()] = change; }
  std::unordered_set<void*> lately_freed() const;

  std::array<Change, tuning::heap_changes_remembered> latest_;
  std::size_t count_ = 0;
};

}  // namespace warpline::detail
