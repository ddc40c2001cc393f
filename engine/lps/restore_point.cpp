#include "engine/lps/restore_point.hpp"

#include <numeric>

#include "memory/machine.hpp"

namespace warpline::detail {

RestorePoint::RestorePoint(Process& process, Population& population)
    : process_(process),
      population_(population),
      table_(process.table_shape(), process.model.state),
      shares_(process.threads()) {}

RestorePoint::~RestorePoint() {
  for (std::size_t group = 0; group < owners_.size(); ++group) destroy_group(group);
  for (unsigned thread = 0; thread < shares_.size(); ++thread) {
    WorkerState& worker = *population_.workers()[thread];
    release_events(worker, shares_[thread]);
    worker.pool.trim(0);
  }
  population_.workers().front()->account.refund(charged_);
}

void RestorePoint::destroy_group(std::size_t group) {
  const auto destroy = process_.model.state.destroy;
  if (destroy == nullptr || !has_group(group)) return;
  process_.layout.for_each_in_group(group, [&](Lp id) { destroy(table_.state(copy_of(id))); });
}

void RestorePoint::release_events(WorkerState& worker, Share& share) {
  for (Event* event : share.events) worker.events.release(event);
  share.events.clear();
}

std::size_t RestorePoint::weigh_states() {
  const ValueOps& state = process_.model.state;
  if (state.trivial) return 0;
  std::vector<std::size_t> weights(process_.threads());
  process_.platform.on_each_thread([&](unsigned thread) {
    HeapMeter meter;
    std::size_t weight = 0;
    process_.layout.for_each_of_worker(process_.first_worker() + thread,
                                       [&](Lp id) { weight += meter.weigh(state, process_.state(id)); });
    weights[thread] = weight;
  });
  return std::accumulate(weights.begin(), weights.end(), std::size_t{0});
}

std::size_t RestorePoint::state_bytes(std::size_t weight) const {
  return weight + population_.lps_held() * LpTable::stride(process_.model.state);
}

// The budget holds little at a cut besides the states, the pending events, the results and this copy of them.
std::int64_t RestorePoint::bytes_wanted(std::size_t weight) const {
  const auto lps = static_cast<std::int64_t>(state_bytes(0));
  const auto charged = static_cast<std::int64_t>(charged_);
  const auto results = static_cast<std::int64_t>(population_.result_bytes());
  const std::int64_t events = process_.budget.used() - lps - results - charged;
  return static_cast<std::int64_t>(state_bytes(weight)) + results - charged + (owners_.empty() ? events : 0);
}

void RestorePoint::copy_states(const WorkerState& worker) {
  const ValueOps& ops = process_.model.state;
  const std::vector<std::uint32_t>& owners = process_.layout.owners();
  for (std::size_t group = 0; group < owners.size(); ++group) {
    if (owners[group] != worker.id) continue;
    process_.layout.for_each_in_group(group, [&, has_copy = has_group(group)](Lp id) {
      void* copy = table_.state(*new (&copy_of(id)) LpHeader(process_.lp(id)));
      has_copy ? overwrite(ops, copy, process_.state(id)) : ops.copy(copy, process_.state(id));
    });
  }
}

void RestorePoint::take(std::size_t weight) {
  const std::vector<std::uint32_t>& owners = process_.layout.owners();
  for (std::size_t group = 0; group < owners.size(); ++group) {
    if (!process_.is_local(owners[group])) destroy_group(group);
  }
  table_.hold([&](std::size_t group) { return process_.is_local(owners[group]); });
  process_.platform.on_each_thread([&](unsigned thread) {
    WorkerState& worker = *population_.workers()[thread];
    Share& share = shares_[thread];
    copy_states(worker);
    release_events(worker, share);
    share.events.reserve(worker.pending.size());
    worker.pending.for_each([&](const Event* event) {
      if (event->status != Status::cancelled) share.events.push_back(worker.events.clone(*event));
    });
    share.committed = worker.committed;
  });
  owners_ = owners;
  population_.workers().front()->account.recharge(charged_, state_bytes(weight) + population_.result_bytes());
}

void RestorePoint::restore() {
  population_.remake(owners_, [&](Lp id, LpHeader& lp) {
    lp = copy_of(id);
    process_.model.state.copy(process_.table.state(lp), table_.state(copy_of(id)));
  });
  process_.platform.on_each_thread([&](unsigned thread) {
    WorkerState& worker = *population_.workers()[thread];
    for (const Event* event : shares_[thread].events) {
      if (event->key.role() != Role::message) worker.pending.add_tombstone();
      worker.pending.push(worker.events.clone(*event));
    }
    worker.committer.reset(shares_[thread].committed);
  });
}

bool states_hold_pointers(const Process& process, const Population& population) {
  const ValueOps& ops = process.model.state;
  const MappedMemory memory(MappedMemory::Access::write);
  bool found = false;
  for (const auto& worker : population.workers()) {
    process.layout.for_each_of_worker(worker->id, [&](Lp id) {
      const void* state = process.state(id);
      found = found || (ops.trivial ? memory.is_pointed_into({static_cast<const char*>(state), ops.size})
                                    : memory.is_pointed_into(ops.write_to_bytes(state)));
    });
  }
  return found;
}

}  // namespace warpline::detail
