#include "engine/job/population.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "engine/results/units.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {

Population::Population(Node& node) : node_(node), runners_(node.threads()) {
  node.platform.on_each_thread([&](unsigned thread) { runners_[thread] = std::make_unique<Runner>(node, thread); });
}

Population::~Population() { destroy_states(); }

void Population::construct_states() {
  const std::size_t stride = LpTable::stride(node_.model.state);
  node_.platform.on_each_thread([&](unsigned thread) {
    Runner& runner = *runners_[thread];
    node_.layout.for_each_of_worker(runner.worker, [&](Lp id) {
      node_.model.state.construct(node_.table.state(*new (&node_.lp(id)) LpHeader));
      runner.account.charge(stride);
    });
  });
  constructed_ = true;
}

void Population::destroy_states() {
  if (!std::exchange(constructed_, false)) return;
  const ValueOps& state = node_.model.state;
  for (const auto& runner : runners_) {
    std::size_t count = 0;
    node_.layout.for_each_of_worker(runner->worker, [&](Lp id) {
      destroy_state(id);
      ++count;
    });
    runner->account.refund(count * LpTable::stride(state));
  }
}

void Population::destroy_state(Lp id) {
  if (node_.model.state.destroy != nullptr) node_.model.state.destroy(node_.table.state(node_.lp(id)));
}

void Population::write_lp(Lp id, Bytes& bytes) const {
  LpHeader& lp = node_.lp(id);
  put(bytes, lp.time);
  put(bytes, lp.serial);
  node_.model.state.write(node_.table.state(lp), &bytes);
}

// If the bytes do not fit, a default state is left, so that there is always one to destroy.
void Population::read_lp(Lp id, std::string_view& rest) {
  LpHeader& lp = *new (&node_.lp(id)) LpHeader;
  try {
    lp.time = take<Time>(rest);
    lp.serial = take<std::uint32_t>(rest);
    node_.model.state.read(node_.table.state(lp), rest);
  } catch (...) {
    node_.model.state.construct(node_.table.state(lp));
    throw;
  }
}

void Population::overwrite_lp(Lp id, std::string_view& rest) {
  destroy_state(id);
  read_lp(id, rest);
}

void Population::clear_events() {
  for (const auto& runner : runners_) {
    runner->pending.remove_if([&](Event* event) {
      runner->events.release(event);
      return true;
    });
  }
}

void Population::visit(Runner& runner, void (*function)(const void*, void*, Activation&), Key key,
                       const std::function<void(LpHeader&)>& collect_sends) {
  runner.activation.saving = runner.activation.reversing = false;
  std::vector<Lp> ids;
  node_.layout.for_each_of_worker(runner.worker, [&](Lp id) { ids.push_back(id); });
  if (!std::is_sorted(ids.begin(), ids.end())) std::sort(ids.begin(), ids.end());

  Event call{key, nullptr, 0, {Status::executed}};
  const int signal = runner.trap.run([&] {
    for (const Lp id : ids) {
      call.to = call.key.sender = id;
      LpHeader& lp = node_.lp(id);
      runner.open_batch();
      if (!runner.invoke(function, call, first_serial, node_.table.state(lp))) return;
      runner.commit_effects(Runner::reversed(std::exchange(runner.activation.effects, nullptr)), call.key, id);
      collect_sends(lp);
      if (runner.activation.failed || runner.ending) return;
    }
  });
  runner.trap.enter(Phase::off);
  if (signal != 0) runner.fail_by_signal(signal);
  if (ids.empty() || !runner.activation.failed) return;
  runner.discard(signal != 0 ? Fate::abandoned : Fate::undone);
  runner.ending = runner.failure;
}

void Population::init() {
  clear_events();
  destroy_states();
  construct_states();
  const std::int64_t states = node_.ledger.used();
  std::vector<std::vector<Event*>> strays(node_.threads());
  node_.platform.on_each_thread([&](unsigned thread) {
    Runner& runner = *runners_[thread];
    runner.stage = Runner::Stage::init;
    runner.gvt = 0;
    std::size_t own = 0;
    std::size_t done = 0;
    node_.layout.for_each_of_worker(runner.worker, [&](Lp) { ++own; });
    visit(runner, node_.model.init, Key::start_of(0), [&](LpHeader& lp) {
      lp.serial = runner.activation.serial;
      for (Event* child = std::exchange(runner.activation.sent, nullptr); child != nullptr; child = child->sibling) {
        node_.layout.owner(child->to) == runner.worker ? runner.pending.push(child) : strays[thread].push_back(child);
      }
      ++done;
      if (pressure_of(Usage::of(node_.ledger)) != Pressure::critical) return;
      // The LPs still to come will probably send as much as those so far.
      const double sent =
          static_cast<double>(node_.ledger.used() - states) * static_cast<double>(own) / static_cast<double>(done);
      runner.fail(
          fmt::format(
              "out of memory: the states and first events needed about {}, and the budget is {}; raise --memory",
              describe_bytes(states + static_cast<std::int64_t>(sent)), describe_bytes(node_.ledger.budget())),
          StopReason::out_of_memory);
    });
    runner.stage = Runner::Stage::events;
    runner.account.post();
  });
  deliver(strays);
}

void Population::finish(Time final_time) {
  node_.platform.on_each_thread([&](unsigned thread) {
    Runner& runner = *runners_[thread];
    runner.stage = Runner::Stage::finish;
    runner.gvt = final_time;
    // The step sets its random streams apart from those of init.
    visit(runner, node_.model.finish, Key::start_of(final_time, ~std::uint32_t{0}),
          [&](LpHeader&) { runner.discard(Fate::undone); });
  });
}

void Population::deliver(const std::vector<std::vector<Event*>>& strays) {
  const auto receiver = [&](const Event& event) -> Runner& {
    return *runners_[node_.layout.owner(event.to) - node_.first_worker()];
  };
  EventStore& store = runners_.front()->events;
  std::vector<Bytes> abroad(node_.ranks);
  for (const std::vector<Event*>& events : strays) {
    for (Event* event : events) {
      if (holds(event->to)) {
        receiver(*event).pending.push(event);
      } else {
        store.write(*event, abroad[node_.layout.owner(event->to) / node_.threads()]);
        store.release(event);
      }
    }
  }
  for (std::string_view rest : node_.platform.transport().exchange(std::move(abroad))) {
    while (!rest.empty()) {
      Event* event = store.read(rest);
      receiver(*event).pending.push(event);
    }
  }
  for (const auto& runner : runners_) {
    runner->pool.trim(spare_bytes(Usage::of(node_.ledger), node_.threads()));
    runner->account.post();
  }
}

void Population::move_states(const std::vector<std::uint32_t>& owners) {
  const std::size_t stride = LpTable::stride(node_.model.state);
  Account& account = runners_.front()->account;
  std::vector<Bytes> abroad(node_.ranks);
  for (std::size_t group = 0; group < owners.size(); ++group) {
    if (!node_.is_local(node_.layout.owners()[group]) || node_.is_local(owners[group])) continue;
    Bytes& bytes = abroad[owners[group] / node_.threads()];
    node_.layout.for_each_in_group(group, [&](Lp id) {
      put(bytes, id);
      write_lp(id, bytes);
      destroy_state(id);
      account.refund(stride);
    });
  }
  for (std::string_view rest : node_.platform.transport().exchange(std::move(abroad))) {
    while (!rest.empty()) {
      read_lp(take<Lp>(rest), rest);
      account.charge(stride);
    }
  }
}

std::uint64_t Population::migrate(std::vector<std::uint32_t> owners) {
  std::uint64_t moved = 0;
  std::vector<bool> loses(node_.threads());
  for (std::size_t group = 0; group < owners.size(); ++group) {
    const unsigned from = node_.layout.owners()[group];
    if (from == owners[group] || !node_.is_local(from)) continue;
    loses[from - node_.first_worker()] = true;
    node_.layout.for_each_in_group(group, [&](Lp) { ++moved; });
  }
  move_states(owners);
  node_.layout.set_owners(std::move(owners));

  std::vector<std::vector<Event*>> strays(node_.threads());
  for (unsigned thread = 0; thread < node_.threads(); ++thread) {
    if (!loses[thread]) continue;
    Runner& runner = *runners_[thread];
    runner.pending.remove_if([&](Event* event) {
      if (node_.layout.owner(event->to) == runner.worker) return false;
      event->status == Status::cancelled ? runner.events.release(event) : strays[thread].push_back(event);
      return true;
    });
  }
  deliver(strays);
  return moved;
}

}  // namespace warpline::detail
