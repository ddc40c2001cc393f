#include "engine/core/heap_meter.hpp"

#include <memory>

#include "engine/faults/heap_listener.hpp"

namespace warpline::detail {
namespace {

class AllocationCount final : public HeapListener {
 public:
  std::size_t bytes = 0;

 private:
  void allocated(void* /*block*/, std::size_t size) override { bytes += size; }
  bool may_free(void* /*block*/) override { return true; }
};

std::size_t weigh_by_copying(const ValueOps& ops, const void* value) {
  struct alignas(64) Line {
    std::array<std::byte, 64> bytes;
  };
  std::vector<Line> copy(ops.size / sizeof(Line) + 1);
  AllocationCount count;
  {
    const Listening listening(&count);
    ops.copy(copy.data(), value);
  }
  ops.destroy(copy.data());
  return count.bytes;
}

}  // namespace

std::size_t HeapMeter::weigh(const ValueOps& ops, const void* value) {
  if (ops.heap_bytes == nullptr)
    return ops.copy != nullptr && ops.destroy != nullptr && HeapListener::is_linked ? weigh_by_copying(ops, value) : 0;
  refresh();
  return measure(ops, value);
}

}  // namespace warpline::detail
