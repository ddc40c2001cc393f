#include "engine/job/totals.hpp"

#include "engine/results/fields.hpp"

namespace warpline::detail {

Bytes Totals::of_runner(Runner& runner) {
  runner.account.post();
  Totals own;
  own.counts = runner.counts;
  own.digest = runner.digest;
  own.latest_commit = runner.latest_commit;
  own.counts.costs = runner.sampled_costs;
  own.counts.peak_memory_bytes = static_cast<std::uint64_t>(runner.node.ledger.peak());
  own.counts.memory_budget_bytes = static_cast<std::uint64_t>(runner.node.ledger.budget());
  own.metrics.merge(runner.metrics.bytes());
  if (const Entry* next = runner.peek_live()) own.next_event = next->event->key;
  own.ending = runner.ending;
  own.overshot = runner.overshot;
  return own.bytes();
}

Bytes Totals::bytes() const {
  Bytes bytes;
  for (const CountField& field : count_fields) put(bytes, counts.*field.member);
  put(bytes, counts.costs);
  put(bytes, next_event);
  ByteWriter writer(&bytes);
  writer(counts.least_delay, digest, latest_commit, ending, overshot, metrics.bytes());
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

  Totals other;
  Bytes samples;
  ByteReader reader(bytes);
  reader(other.counts.least_delay, other.digest, other.latest_commit, other.ending, other.overshot, samples);
  counts.least_delay = std::min(counts.least_delay, other.counts.least_delay);
  digest += other.digest;
  latest_commit = std::max(latest_commit, other.latest_commit);
  if (other.ending && (!ending || other.ending->key < ending->key)) ending = other.ending;
  overshot |= other.overshot;
  metrics.merge(samples);
}

Totals Totals::of_job(std::span<const std::unique_ptr<Runner>> runners, const std::optional<Ending>& ending) {
  Totals rank;
  rank.ending = ending;
  for (const auto& runner : runners) rank.merge(of_runner(*runner));
  Totals job;
  for (const Bytes& bytes : runners.front()->node.platform.transport().all_gather(rank.bytes())) job.merge(bytes);
  return job;
}

}  // namespace warpline::detail
