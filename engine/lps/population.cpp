#include "engine/lps/population.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/base/units.hpp"
#include "engine/core/address_watch.hpp"
#include "engine/lps/numa.hpp"
#include "engine/transport/together.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {

Population::Population(Process& process) : process_(process), workers_(process.threads()) {
  process.platform.on_each_thread(
      [&](unsigned thread) { workers_[thread] = std::make_unique<WorkerState>(process, thread); });
}

Population::~Population() { destroy_states(); }

void Population::remake(const std::vector<std::uint32_t>& owners, const std::function<void(Lp, LpHeader&)>& construct) {
  clear_events();
  destroy_states();
  process_.layout.set_owners(owners);
  process_.hold_groups(owners);
  const std::size_t stride = LpTable::stride(process_.model.state);
  process_.platform.on_each_thread([&](unsigned thread) {
    WorkerState& worker = *workers_[thread];
    process_.layout.for_each_of_worker(worker.id, [&](Lp id) {
      construct(id, *new (&process_.lp(id)) LpHeader);
      worker.account.charge(stride);
    });
    worker.overshot = false;
    worker.committer.reset();
    worker.pool.trim(0);
    worker.post_account();
  });
  constructed_ = true;
}

std::size_t Population::lps_held() const {
  std::size_t count = 0;
  for (const auto& worker : workers_) process_.layout.for_each_of_worker(worker->id, [&](Lp) { ++count; });
  return count;
}

std::size_t Population::result_bytes() const {
  std::size_t bytes = 0;
  for (const auto& worker : workers_) bytes += worker->committed.metrics.footprint();
  return bytes;
}

const Metrics& Population::merge_results() {
  Metrics& merged = workers_.front()->committed.metrics;
  for (const auto& worker : std::span(workers_).subspan(1)) {
    merged.merge(std::exchange(worker->committed.metrics, {}));
    worker->post_account();
  }
  workers_.front()->post_account();
  return merged;
}

bool Population::has_objects() const {
  return std::any_of(workers_.begin(), workers_.end(),
                     [](const auto& worker) { return worker->executor.activation.has_objects; });
}

void Population::destroy_states() {
  if (!std::exchange(constructed_, false)) return;
  const ValueOps& state = process_.model.state;
  for (const auto& worker : workers_) {
    std::size_t count = 0;
    process_.layout.for_each_of_worker(worker->id, [&](Lp id) {
      destroy_state(id);
      ++count;
    });
    worker->account.refund(count * LpTable::stride(state));
  }
}

void Population::destroy_state(Lp id) {
  if (process_.model.state.destroy != nullptr) process_.model.state.destroy(process_.state(id));
}

void Population::write_lp(Lp id, Bytes& bytes) const {
  LpHeader& lp = process_.lp(id);
  put(bytes, lp.time);
  put(bytes, lp.serial);
  process_.model.state.write(process_.table.state(lp), &bytes);
}

// If the bytes do not fit, a default state is left, so that there is always one to destroy.
void Population::read_lp(Lp id, std::string_view& rest, Format format) {
  LpHeader& lp = *new (&process_.lp(id)) LpHeader;
  try {
    lp.time = take<Time>(rest);
    lp.serial = take<std::uint32_t>(rest);
    process_.model.state.read(process_.table.state(lp), rest, format);
  } catch (...) {
    process_.model.state.construct(process_.table.state(lp));
    throw;
  }
}

void Population::overwrite_lp(Lp id, std::string_view& rest, Format format) {
  destroy_state(id);
  read_lp(id, rest, format);
}

void Population::clear_events() {
  process_.platform.on_each_thread([&](unsigned thread) { workers_[thread]->pending.clear(); });
}

void Population::visit(WorkerState& worker, void (*function)(const void*, void*, Activation&), Key key,
                       const std::function<void(LpHeader&)>& collect_sends) {
  std::vector<Lp> ids;
  process_.layout.for_each_of_worker(worker.id, [&](Lp id) { ids.push_back(id); });
  if (!std::is_sorted(ids.begin(), ids.end())) std::sort(ids.begin(), ids.end());

  Event call{key, nullptr, 0, {Status::executed}};
  const int signal = worker.executor.trap.run([&] {
    for (const Lp id : ids) {
      call.to = call.key.sender = id;
      LpHeader& lp = process_.lp(id);
      worker.executor.begin_batch();
      if (!worker.executor.invoke(function, call, first_serial, process_.table.state(lp))) return;
      worker.committer.commit(reversed(std::exchange(worker.executor.activation.effects, nullptr)), call.key, id);
      collect_sends(lp);
      if (worker.executor.activation.failed || worker.ending) return;
    }
  });
  worker.executor.trap.enter(Phase::off);
  if (signal != 0) worker.executor.fail_by_signal(signal);
  if (ids.empty() || !worker.executor.activation.failed) return;
  worker.executor.discard(signal != 0 ? Fate::abandoned : Fate::undone);
  worker.ending = worker.executor.failure;
}

void Population::init() {
  remake(process_.layout.owners(), [&](Lp, LpHeader& lp) { process_.model.state.construct(process_.table.state(lp)); });
  const std::int64_t states = process_.budget.used();
  std::vector<std::vector<Event*>> strays(process_.threads());
  process_.platform.on_each_thread([&](unsigned thread) {
    WorkerState& worker = *workers_[thread];
    worker.executor.stage = Executor::Stage::init;
    worker.gvt = 0;
    std::size_t own = 0;
    std::size_t done = 0;
    process_.layout.for_each_of_worker(worker.id, [&](Lp) { ++own; });
    visit(worker, process_.model.init, Key::start_of(0), [&](LpHeader& lp) {
      lp.serial = worker.executor.activation.serial;
      for (Event* child = std::exchange(worker.executor.activation.sent, nullptr); child != nullptr;
           child = child->sibling) {
        process_.layout.owner(child->to) == worker.id ? worker.pending.push(child) : strays[thread].push_back(child);
      }
      ++done;
      if (pressure_of(Usage::of(process_.budget)) != Pressure::critical) return;
      // The LPs still to come will probably send as much as those so far.
      const double sent =
          static_cast<double>(process_.budget.used() - states) * static_cast<double>(own) / static_cast<double>(done);
      worker.executor.fail(
          fmt::format(
              "out of memory: the states and first events needed about {}, and the budget is {}; raise --memory",
              describe_bytes(states + static_cast<std::int64_t>(sent)), describe_bytes(process_.budget.limit())),
          StopReason::out_of_memory);
    });
    worker.executor.stage = Executor::Stage::events;
    worker.post_account();
  });
  deliver(strays);
}

void Population::finish(Time final_time) {
  process_.platform.on_each_thread([&](unsigned thread) {
    WorkerState& worker = *workers_[thread];
    worker.executor.stage = Executor::Stage::finish;
    worker.gvt = final_time;
    visit(worker, process_.model.finish, finish_key(final_time),
          [&](LpHeader&) { worker.executor.discard(Fate::undone); });
  });
}

void Population::deliver(const std::vector<std::vector<Event*>>& strays) {
  const auto receiver = [&](const Event& event) -> WorkerState& {
    return *workers_[process_.layout.owner(event.to) - process_.first_worker()];
  };
  EventStore& store = workers_.front()->events;
  std::vector<Bytes> abroad(process_.ranks);
  for (const std::vector<Event*>& events : strays) {
    for (Event* event : events) {
      if (holds(event->to)) {
        receiver(*event).pending.push(event);
      } else {
        store.write(*event, abroad[process_.layout.owner(event->to) / process_.threads()]);
        store.release(event);
      }
    }
  }
  for (std::string_view rest : process_.platform.transport().exchange(std::move(abroad))) {
    while (!rest.empty()) {
      Event* event = store.read(rest);
      receiver(*event).pending.push(event);
    }
  }
  for (const auto& worker : workers_) {
    worker->pool.trim(spare_bytes(Usage::of(process_.budget), process_.threads()));
    worker->post_account();
  }
}

void Population::for_each_leaving(const std::vector<std::uint32_t>& owners,
                                  const std::function<void(Lp, unsigned rank)>& visit) const {
  for (std::size_t group = 0; group < owners.size(); ++group) {
    if (!process_.is_local(process_.layout.owners()[group]) || process_.is_local(owners[group])) continue;
    process_.layout.for_each_in_group(group, [&](Lp id) { visit(id, owners[group] / process_.threads()); });
  }
}

std::vector<Bytes> Population::pack_states(const std::vector<std::uint32_t>& owners) {
  std::vector<Bytes> abroad(process_.ranks);
  AddressWatch watch;
  for_each_leaving(owners, [&](Lp id, unsigned rank) {
    put(abroad[rank], id);
    write_lp(id, abroad[rank]);
  });
  holds_addresses_ = on_any_rank(process_.platform.transport(), watch.has_found_one());
  return abroad;
}

void Population::move_states(const std::vector<std::uint32_t>& owners, std::vector<Bytes> packed) {
  const std::size_t stride = LpTable::stride(process_.model.state);
  Account& account = workers_.front()->account;
  for_each_leaving(owners, [&](Lp id, unsigned) {
    destroy_state(id);
    account.refund(stride);
  });
  process_.hold_groups(owners);
  for (std::string_view rest : process_.platform.transport().exchange(std::move(packed))) {
    while (!rest.empty()) {
      read_lp(take<Lp>(rest), rest, Format::current);
      account.charge(stride);
    }
  }
}

void Population::gather() {
  if (process_.ranks == 1 || process_.model.state.read == nullptr) return;
  clear_events();
  const std::vector<std::uint32_t> owners(process_.layout.owners().size(), 0);
  move_states(owners, pack_states(owners));
  process_.layout.set_owners(owners);
  if (holds_addresses_)
    process_.warn("the pointers in other ranks' final states are not valid on rank 0; give State a serialize");
}

void Population::drop_retracted() {
  for (const auto& worker : workers_) {
    PendingEvents& pending = worker->pending;
    for (const Entry* next = pending.peek_live(); next != nullptr && next->event->key.role() == Role::retraction;
         next = pending.peek_live()) {
      Event* retraction = pending.take(next);
      pending.drop_target_of(*retraction);
      pending.drop_tombstone(retraction);
    }
  }
}

std::uint64_t Population::migrate(std::vector<std::uint32_t> owners) {
  std::vector<Bytes> packed;
  if (!holds_addresses_) {
    packed = pack_states(owners);
    if (holds_addresses_)
      process_.warn("State holds a pointer, so LPs stay on their ranks; give it a serialize to let them move");
  }
  if (holds_addresses_) {
    packed.assign(process_.ranks, {});
    const unsigned threads = process_.threads();
    for (std::size_t group = 0; group < owners.size(); ++group)
      owners[group] = process_.layout.owners()[group] / threads * threads + owners[group] % threads;
  }

  std::uint64_t moved = 0;
  std::vector<bool> loses(process_.threads());
  for (std::size_t group = 0; group < owners.size(); ++group) {
    const unsigned from = process_.layout.owners()[group];
    if (from == owners[group] || !process_.is_local(from)) continue;
    loses[from - process_.first_worker()] = true;
    process_.layout.for_each_in_group(group, [&](Lp) { ++moved; });
  }
  move_states(owners, std::move(packed));
  const std::vector<std::uint32_t> earlier = process_.layout.owners();
  process_.layout.set_owners(std::move(owners));
  follow_to_numa_nodes(process_, earlier);

  std::vector<std::vector<Event*>> strays(process_.threads());
  process_.platform.on_each_thread([&](unsigned thread) {
    if (!loses[thread]) return;
    WorkerState& worker = *workers_[thread];
    worker.pending.remove_if([&](Event* event) {
      if (process_.layout.owner(event->to) == worker.id) return false;
      event->status == Status::cancelled ? worker.events.release(event) : strays[thread].push_back(event);
      return true;
    });
  });
  deliver(strays);
  return moved;
}

}  // namespace warpline::detail
