#include "engine/conservative/safe_executor.hpp"

#include "engine/base/assert.hpp"

namespace warpline::detail {

SafeExecutor::SafeExecutor(WorkerState& worker, MessageRouter& router, CommitQueue& commits, TentativeEnding& ending,
                           Time lookahead)
    : worker_(worker),
      layout_(worker.process.layout),
      router_(router),
      commits_(commits),
      ending_(ending),
      lookahead_(lookahead),
      traces_(!worker.process.options.trace.empty()) {}

bool SafeExecutor::run(Batch& batch) {
  bool more = false;
  if (const int signal = worker_.executor.trap.run([&] { more = run_events(batch); })) recover(signal);
  return more;
}

[[gnu::noinline]] bool SafeExecutor::run_events(Batch& batch) {
  WorkerState& worker = worker_;
  const Time limit_time = batch.limit.time;
  do {
    const Entry* entry = worker.pending.peek();
    if (entry == nullptr || (entry->time >= limit_time && !(entry->event->key < batch.limit))) [[unlikely]]
      return false;
    Event* event = worker.pending.take(entry);
    const bool ordinary = event->status == Status::pending && event->key.role() == Role::message;
    WARPLINE_ASSERT(!ordinary || latest_ < event->key);
    if (!(ordinary ? execute(event, worker.process.lp(event->to)) : pass_over(event))) [[unlikely]]
      return false;
  } while (--batch.quota != 0 && worker.account.balance() < batch.balance_limit &&
           !worker.executor.trap.yield_requested());
  return true;
}

bool SafeExecutor::pass_over(Event* event) {
  if (event->status != Status::cancelled && event->key.role() == Role::stop) {
    worker_.pending.push(event);
    ending_.hold_stop(event);
    return false;
  }
  if (event->status != Status::cancelled) {
    note_executed(event->key);
    worker_.pending.drop_target_of(*event);
  }
  worker_.pending.drop_tombstone(event);
  return true;
}

void SafeExecutor::commit_effects(const Event& event) {
  if (traces_) worker_.executor.trace();
  PendingCommit* entry = nullptr;
  const std::uint64_t inner_before = worker_.committed.inner_events;
  worker_.committer.commit(reversed(commits_.defer_visible_effects(event, entry)), event.key, event.to);
  worker_.committed.safe_events += worker_.committed.inner_events - inner_before;
}

bool SafeExecutor::fail(Event* event, Fate fate, Ending ending) {
  worker_.executor.discard(fate);
  worker_.pending.push(event);
  note_executed(event->key);
  ending_.hold(event, std::move(ending));
  return false;
}

// The sends before `child` in the chain have left, which does no harm: the job goes back to its restore point.
bool SafeExecutor::fail_by_short_delay(Event* event, Event* child) {
  worker_.executor.activation.sent = child;
  return fail(event, Fate::undone, Ending::wrong_guess(event->key, child->key));
}

void SafeExecutor::recover(int signal) {
  Executor& executor = worker_.executor;
  executor.fail_by_signal(signal);
  auto* event = const_cast<Event*>(executor.activation.event);
  fail(event, Fate::abandoned, executor.failure);
  // The state may be torn, so it must not be there when the restore point replaces it.
  const Process& process = worker_.process;
  executor.trap.destroy_torn(process.model.state.destroy, process.state(event->to));
  process.model.state.construct(process.state(event->to));
}

}  // namespace warpline::detail
