#include "engine/lps/totals.hpp"

#include "engine/results/fields.hpp"

namespace warpline::detail {

Bytes Totals::of_worker(WorkerState& worker) {
  worker.post_account();
  Totals own;
  const Committed& committed = worker.committed;
  own.counts = worker.counts;
  own.counts.committed_events = committed.events;
  own.counts.executed_events = worker.executed_events();
  own.counts.safe_events = committed.safe_events;
  own.counts.inner_events = committed.inner_events;
  own.counts.fallback_events = committed.fallback_events;
  own.counts.speculative_events =
      worker.executed_events() - committed.resumed_events - committed.safe_events - committed.fallback_events;
  own.digest = committed.digest;
  own.latest_commit = committed.latest;
  own.delays = committed.delays;
  own.lost_delay = committed.lost_delay;
  own.counts.costs = worker.costs();
  own.counts.peak_memory_bytes = static_cast<std::uint64_t>(worker.process.budget.peak());
  own.counts.memory_budget_bytes = static_cast<std::uint64_t>(worker.process.budget.limit());
  own.next_event = worker.pending.lowest();
  own.ending = worker.ending;
  own.overshot = worker.overshot;
  return own.bytes();
}

Bytes Totals::bytes() const {
  Bytes bytes;
  for (const CountField& field : count_fields) put(bytes, counts.*field.member);
  put(bytes, counts.costs);
  put(bytes, next_event);
  put(bytes, delays);
  put(bytes, lost_delay);
  ByteWriter writer(&bytes);
  writer(digest, latest_commit, ending, overshot);
  return bytes;
}

void Totals::merge(std::string_view bytes) {
  for (const CountField& field : count_fields) {
    const auto count = take<std::uint64_t>(bytes);
    counts.*field.member = field.summed ? counts.*field.member + count : std::max(counts.*field.member, count);
  }
  const auto costs = take<Costs>(bytes);
  for (const CostField& field : cost_fields) counts.costs.*field.member += costs.*field.member;
  next_event = std::min(next_event, take<Key>(bytes));
  delays.merge(take<LeastDelay>(bytes));
  lost_delay = std::min(lost_delay, take<LostDelay>(bytes));

  Totals other;
  ByteReader reader(bytes);
  reader(other.digest, other.latest_commit, other.ending, other.overshot);
  digest += other.digest;
  latest_commit = std::max(latest_commit, other.latest_commit);
  if (other.ending && (!ending || other.ending->key < ending->key)) ending = other.ending;
  overshot |= other.overshot;
}

Statistics Totals::statistics(Time reached) const {
  Statistics statistics = counts;
  statistics.digest = fmt::format("{:016x}", digest);
  statistics.least_delay = delays.least;
  const StopReason natural = next_event.time < never ? StopReason::end_time : StopReason::no_events;
  statistics.stop_reason = ending ? ending->reason : natural;
  statistics.signal = ending ? ending->signal : 0;
  statistics.final_time = !ending && reached < never ? reached : latest_commit;
  return statistics;
}

Totals Totals::of_job(WorkerStates workers, const std::optional<Ending>& ending) {
  Totals rank;
  rank.ending = ending;
  for (const auto& worker : workers) rank.merge(of_worker(*worker));
  Totals job;
  job.merge(workers.front()->process.platform.transport().all_reduce(rank.bytes(), [](Bytes& into, const Bytes& more) {
    Totals both;
    both.merge(into);
    both.merge(more);
    into = both.bytes();
  }));
  return job;
}

Bytes gather_results(Transport& transport, const Metrics& own) {
  return transport.all_reduce(own.bytes(), [](Bytes& into, const Bytes& more) {
    Metrics both;
    both.merge(into);
    both.merge(more);
    into = both.bytes();
  });
}

}  // namespace warpline::detail
