// What a contained crash leaves behind. The sanitizers take such crashes for their own.
#include <doctest/doctest.h>
#include <malloc.h>

#include "engine/faults/trap.hpp"
#include "tests/support/process.hpp"
#include "tests/support/script.hpp"
#include "tests/support/simulated_job.hpp"

namespace warpline::test {
namespace {

TEST_SUITE_BEGIN("leaks" * doctest::skip(sanitized));

std::int64_t bytes_on_heap() {
#if __GLIBC_PREREQ(2, 33)
  const auto heap = mallinfo2();
#else
  const auto heap = mallinfo();
#endif
  return static_cast<std::int64_t>(heap.uordblks + heap.hblkhd);
}

struct Owner {
  char* volatile block = new char[1 << 16];
  char* volatile other = new char[1 << 16];
  static void destroy(void* owner) {
    delete[] static_cast<Owner*>(owner)->other;
    delete[] static_cast<Owner*>(owner)->block;
  }
};

TEST_CASE("a torn state is freed, unless it names a block that is gone or names one twice") {
  const detail::Containment containment;
  detail::Trap trap;
  const auto bytes_freed = [&](void (*tear)(Owner&)) {
    Owner owner;
    REQUIRE(trap.run([&] {
      trap.enter(detail::Phase::model);
      tear(owner);
      std::raise(SIGSEGV);
    }) == SIGSEGV);
    const std::int64_t before = bytes_on_heap();
    trap.destroy_torn(Owner::destroy, &owner);
    return (before - bytes_on_heap() + 1000) >> 16;
  };
  CHECK(bytes_freed([](Owner&) {}) == 0);  // nothing listened before the first crash
  CHECK(bytes_freed([](Owner&) {}) == 2);
  CHECK(bytes_freed([](Owner& owner) { delete[] owner.block; }) == 0);
  CHECK(bytes_freed([](Owner& owner) { owner.block = owner.other; }) == 0);
}

TEST_CASE("a speculative event is refused a block that is larger than the budget") {
  std::size_t largest = 0;
  const Script model{2, start_all, [&](State& state, const Message&, Ctx& ctx) {
                       if (ctx.self() == 0) {
                         ++state.value < 5000 ? ctx.send(0, 1e-4, {}) : ctx.send(1, 0.1, {});
                       } else if (ctx.now() == 1) {
                         ctx.send(1, 1, {});
                       } else if (ctx.sender() == 0) {
                         state.value = 1;
                       } else {
                         const std::vector<char> block(state.value == 0 ? 64 << 20 : 16 << 20);
                         largest = std::max(largest, block.size());
                       }
                     }};
  Options options;
  options.window = never;
  options.memory = 8 << 20;
  const Outcome outcome = simulate(model, options, {1, 2});
  CHECK(outcome.status == 0);
  CHECK(outcome.statistics.contained_faults > 0);
  CHECK(largest == 16 << 20);
}

TEST_CASE("resident memory keeps to the budget through any number of contained crashes") {
  const std::string yards = "yards --threads 2 --window 2 --balance off --end 3000 --memory 32M";
  const Finished states = run_command(hard_case(yards));
  CHECK(states.number("/contained_faults") > 500);
  CHECK(states.resident_mb < 55);
  const Finished locals = run_command(hard_case(yards + " --local-bytes 200000"));
  CHECK(locals.text("/digest") == states.text("/digest"));
  CHECK(locals.resident_mb < 90);
}

TEST_SUITE_END;

}  // namespace
}  // namespace warpline::test
