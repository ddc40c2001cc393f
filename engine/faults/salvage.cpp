#include "engine/faults/salvage.hpp"

#include <cstdlib>
#include <vector>

#include "engine/faults/trap.hpp"

namespace warpline::detail {
namespace {

/// Takes the blocks that a destructor would free.
class Collector final : public HeapListener {
 public:
  Collector(Trap& trap, std::unordered_set<void*> freed) : trap_(trap), seen_(std::move(freed)) {}

  std::vector<void*> blocks;

 private:
  void allocated(void* /*block*/, std::size_t /*size*/) override {}
  bool may_free(void* block) override {
    bool is_new = false;
    {
      const Listening deaf(nullptr);
      is_new = seen_.insert(block).second;
      blocks.push_back(block);
    }
    if (!is_new) trap_.fail_assertion({});
    return false;
  }

  Trap& trap_;
  std::unordered_set<void*> seen_;
};

}  // namespace

std::unordered_set<void*> Salvage::lately_freed() const {
  std::unordered_set<void*> freed;
  for (std::size_t index = count_ - std::min(count_, latest_.size()); index != count_; ++index) {
    const auto [block, is_freed] = latest_[index % latest_.size()];
    is_freed ? void(freed.insert(block)) : void(freed.erase(block));
  }
  return freed;
}

void Salvage::destroy(Trap& trap, void (*destructor)(void*), void* value) {
  const Listening deaf(nullptr);
  Collector collector(trap, lately_freed());
  const int signal = trap.run([&] {
    HeapListener::of_thread = &collector;
    trap.enter(Phase::model);
    destructor(value);
  });
  if (signal != 0) return;
  for (void* block : collector.blocks) ::operator delete(block);
}

}  // namespace warpline::detail
