// Tells the thread's HeapListener of new and delete, and asks the trap about large blocks. The linker's --wrap sends
// the program's calls here. This file is compiled on its own, so that a program linked without that flag leaves it out.
#include <new>

#include "engine/faults/heap_listener.hpp"
#include "engine/faults/trap.hpp"

// The linker sets the names.
extern "C" {
void* __real__Znwm(std::size_t);
void* __real__ZnwmSt11align_val_t(std::size_t, std::align_val_t);
void* __real__Znam(std::size_t);
void __real__ZdlPv(void*);
void __real__ZdlPvm(void*, std::size_t);
void __real__ZdlPvSt11align_val_t(void*, std::align_val_t);
void __real__ZdlPvmSt11align_val_t(void*, std::size_t, std::align_val_t);
void __real__ZdaPv(void*);
void __real__ZdaPvm(void*, std::size_t);
}

namespace {

using namespace warpline::detail;

const bool is_linked = HeapListener::is_linked = true;

template <auto allocate, class... Rest>
[[gnu::noinline]] void* allocate_watched(std::size_t size, Rest... rest) {
  if (size >= tuning::large_block_bytes) {
    const Trap* trap = Trap::of_running_handler();
    if (trap != nullptr && trap->judge != nullptr && !trap->judge->may_allocate(size)) throw std::bad_alloc();
  }
  void* block = allocate(size, rest...);
  if (HeapListener* listener = HeapListener::of_thread) listener->allocated(block, size);
  return block;
}

template <auto allocate, class... Rest>
void* make(std::size_t size, Rest... rest) {
  if (HeapListener::of_thread == nullptr && size < tuning::large_block_bytes) [[likely]]
    return allocate(size, rest...);
  return allocate_watched<allocate>(size, rest...);
}

template <auto release, class... Rest>
[[gnu::noinline]] void release_watched(void* block, Rest... rest) {
  if (block != nullptr && HeapListener::of_thread->may_free(block)) release(block, rest...);
}

template <auto release, class... Rest>
void unmake(void* block, Rest... rest) {
  HeapListener::of_thread == nullptr ? release(block, rest...) : release_watched<release>(block, rest...);
}

}  // namespace

extern "C" {

void* __wrap__Znwm(std::size_t size) { return make<__real__Znwm>(size); }
void* __wrap__Znam(std::size_t size) { return make<__real__Znam>(size); }
void* __wrap__ZnwmSt11align_val_t(std::size_t size, std::align_val_t alignment) {
  return make<__real__ZnwmSt11align_val_t>(size, alignment);
}

void __wrap__ZdlPv(void* block) { unmake<__real__ZdlPv>(block); }
void __wrap__ZdlPvm(void* block, std::size_t size) { unmake<__real__ZdlPvm>(block, size); }
void __wrap__ZdaPv(void* block) { unmake<__real__ZdaPv>(block); }
void __wrap__ZdaPvm(void* block, std::size_t size) { unmake<__real__ZdaPvm>(block, size); }
void __wrap__ZdlPvSt11align_val_t(void* block, std::align_val_t alignment) {
  unmake<__real__ZdlPvSt11align_val_t>(block, alignment);
}
void __wrap__ZdlPvmSt11align_val_t(void* block, std::size_t size, std::align_val_t alignment) {
  unmake<__real__ZdlPvmSt11align_val_t>(block, size, alignment);
}
}
