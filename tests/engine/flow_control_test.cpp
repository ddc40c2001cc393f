// What holds a sender back, and what a rollback sends.
#include <doctest/doctest.h>

#include "sched/throttle.hpp"
#include "tests/support/script.hpp"
#include "tests/support/simulated_job.hpp"

namespace warpline::test {
namespace {

Options unthrottled(Time end = never) {
  Options options = until(end);
  options.window = never;
  options.balance = false;
  return options;
}

/// Its steps are so short that no review comes, whose cut would undo events too.
Cluster unreviewed(unsigned ranks, unsigned threads) {
  return {.ranks = ranks, .threads = threads, .step_seconds = 1e-10};
}

TEST_CASE("under a queue bound, senders without room wait") {
  // The last LP has many events of its own. The others each send it a message in a unit of time.
  for (const Cluster& cluster : {unreviewed(1, 2), unreviewed(2, 1), unreviewed(2, 2)}) {
    const LpId senders = LpId{cluster.ranks} * cluster.threads - 1;
    Time longest_lead = 0;
    const Script model{senders + 1, start_all, [&](State&, const Message& message, Ctx& ctx) {
                         if (message.tag != 0) return;
                         ctx.send(ctx.self(), ctx.self() == senders ? 1.0 / 64 : 1, {});
                         if (ctx.self() == senders) return;
                         ctx.send(senders, 0.5, {1});
                         longest_lead = std::max(longest_lead, ctx.now() - ctx.gvt());
                       }};
    Options options = unthrottled(300);
    const Outcome flooded = simulate(model, options, cluster);
    CHECK(std::exchange(longest_lead, 0) > 200);
    options.queue_bound = 6;
    const Outcome bounded = simulate(model, options, cluster);
    CHECK(bounded.difference_from(flooded) == "");
    CHECK(bounded.statistics.sendbacks == 0);
    CHECK(longest_lead * static_cast<double>(senders) <= 6);
  }
}

/// LP 0 is slow, and in the end tells LP 1 to be quiet from time 0.9 on. By then LP 1 has sent LP 2 a message at time
/// 1, and at each whole time up to `messages`. LP 2 also has ten events of its own after those.
Script overtaken(int messages) {
  return {3,
          [](State&, Ctx& ctx) {
            ctx.send(ctx.self(), ctx.self() == 0 ? 0 : ctx.self() == 1 ? 1 : 100, {});
          },
          [messages](State& state, const Message& message, Ctx& ctx) {
            if (ctx.self() == 0) {
              ++state.value < 20'000 ? ctx.send(0, 1e-5, {}) : ctx.send(1, 0.7, {1});
            } else if (ctx.self() == 2) {
              if (ctx.sender() == 2 && ctx.now() < 109) ctx.send(2, 1, {});
            } else if (message.tag == 1) {
              state.value = 1;
            } else if (state.value == 0) {
              ctx.send(2, 0.5, {});
              if (ctx.now() < messages) ctx.send(1, 1, {});
            }
          }};
}

TEST_CASE("Lazy Sending sends the earliest antimessage alone, and the receiver cancels the rest") {
  const Script model = overtaken(50);
  for (const Cluster& cluster : {unreviewed(1, 3), unreviewed(3, 1)}) {
    for (const bool is_lazy : {false, true}) {
      Options options = unthrottled();
      options.lazy_sending = is_lazy;
      const Outcome outcome = simulate(model, options, cluster);
      CHECK(outcome.difference_from(run_sequentially(model)) == "");
      CHECK(outcome.statistics.remote_antimessages == (is_lazy ? 1 : 50));
    }
  }
}

TEST_CASE("what back-forward runs again for an antimessage counts as coasted, not as spared") {
  const Script model = overtaken(1);
  detail::ModelOps ops = detail::Shim<Script>::describe(model);
  ops.independent = [](const void*, const void* a, const void* b) {
    return static_cast<const Message*>(a)->tag == 0 && static_cast<const Message*>(b)->tag == 0;
  };
  Options options = unthrottled();
  options.back_forward = true;
  const Statistics statistics = simulate(ops, options, unreviewed(1, 3)).statistics;
  CHECK(statistics.coasted_events == 10);
  CHECK(statistics.spared_events <= 10);  // by the message itself, if it came late
  CHECK(statistics.rolled_back_events == 2);
}

TEST_CASE("a worker does not speculate behind a stream that is backed up") {
  const Script model{64, start_all, [](State&, const Message&, Ctx& ctx) { hop(ctx, 64); }};
  Options options = unthrottled(100);
  options.chunk_limit = 16;
  const Statistics statistics = simulate(model, options, {2, 1}).statistics;
  CHECK(statistics.rolled_back_events < 10 * statistics.committed_events);
}

TEST_CASE("the self-tuned window widens while a worker waits more than it wastes, and narrows again") {
  const auto depth_after = [](detail::Throttle& throttle, detail::Throttle::Progress& progress, double idle,
                              double waste) {
    for (int round = 0; round < 30; ++round) {
      const std::uint64_t executed = 2 * throttle.depth();
      const auto undone = static_cast<std::uint64_t>(waste * static_cast<double>(executed));
      progress = {progress.gvt + 1,
                  progress.committed + executed - undone,
                  progress.executed + executed,
                  progress.rolled_back + undone,
                  0,
                  progress.seconds + 1,
                  progress.waiting_seconds + idle};
      throttle.note_blocked();
      throttle.observe(progress);
    }
    return throttle.depth();
  };
  detail::Throttle throttle(std::nullopt, 0);
  detail::Throttle::Progress progress;
  CHECK(depth_after(throttle, progress, 0, 0) == 4096);
  CHECK(depth_after(throttle, progress, 0.9, 0.2) > 100'000);
  CHECK(depth_after(throttle, progress, 0, 0) == 4096);
  CHECK(depth_after(throttle, progress, 0.1, 0.4) < 100);
}

}  // namespace
}  // namespace warpline::test
