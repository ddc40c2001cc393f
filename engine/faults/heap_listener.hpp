// Lets the engine see what a thread allocates and frees with new and delete. heap_wrappers.cpp does the telling.
#pragma once

#include <cstddef>
#include <utility>

namespace warpline::detail {

/// It must not use new or delete itself while it listens.
class HeapListener {
 public:
  /// False in a program that was linked without the wrappers, where a listener hears nothing.
  static inline bool is_linked = false;
  [[gnu::tls_model("initial-exec")]] static inline constinit thread_local HeapListener* of_thread = nullptr;

  virtual void allocated(void* block, std::size_t size) = 0;
  /// False keeps the block from being freed.
  virtual bool may_free(void* block) = 0;

 protected:
  ~HeapListener() = default;
};

/// Makes a listener, or none, the calling thread's until the end of the scope.
class Listening {
 public:
  explicit Listening(HeapListener* listener) : outer_(std::exchange(HeapListener::of_thread, listener)) {}
  ~Listening() { HeapListener::of_thread = outer_; }
  Listening(const Listening&) = delete;
  Listening& operator=(const Listening&) = delete;

 private:
  HeapListener* outer_;
};

}  // namespace warpline::detail
