#include "models/devs/slice.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace warpline::devs::detail {

using Kind = Model::Message::Kind;

std::vector<std::uint32_t> Slice::imminent() const {
  std::vector<std::uint32_t> ids;
  for (auto entry = state_.agenda.begin(); entry != state_.agenda.end() && entry->first == ctx_.now(); ++entry)
    ids.push_back(entry->second);
  return ids;
}

template <class Take>
void Slice::route_outputs(std::uint32_t id, Take take) {
  Outputs outputs;
  flat_.members[id].behaviour->output(atomic(id), outputs);
  for (const Item& item : outputs.items_) {
    for (const Flat::Route& route : flat_.members[id].routes) {
      if (route.from_port == item.port)
        take(flat_.partition_of(route.target), Item{id, route.target, route.port, item.value});
    }
  }
}

// An empty handle takes the alarm out.
void Slice::set_alarm(Time time, const EventHandle& alarm) {
  const auto store = [&alarms = state_.alarms, time](const EventHandle& handle) {
    handle ? void(alarms[time] = handle) : void(alarms.erase(time));
  };
  ctx_.on_rollback([store, old = state_.alarms.contains(time) ? state_.alarms[time] : EventHandle()] { store(old); });
  store(alarm);
}

void Slice::schedule(std::uint32_t id) {
  const Time advance = flat_.members[id].behaviour->time_advance(atomic(id));
  if (!(advance >= 0)) throw std::runtime_error(fmt::format("atomic model {} has the time advance {}", id, advance));
  const Time next = ctx_.now() + advance;
  const Time old = std::exchange(slot(id).next, next);
  const Time last = std::exchange(slot(id).last, ctx_.now());
  const auto move = [&agenda = state_.agenda, id](Time from, Time to) {
    agenda.erase({from, id});
    if (to < never) agenda.emplace(to, id);
  };
  ctx_.on_rollback([&own = slot(id), move, last, old] {
    move(std::exchange(own.next, old), old);
    own.last = last;
  });
  move(old, next);
  if (next < never && !state_.alarms.contains(next))
    set_alarm(next, ctx_.send(ctx_.self(), advance, {Kind::collect, {}}));
  const auto left = state_.agenda.lower_bound({old, 0});
  if (old > ctx_.now() && old < never && (left == state_.agenda.end() || left->first != old)) {
    ctx_.retract(state_.alarms.at(old));
    set_alarm(old, {});
  }
}

void Slice::start() {
  const std::size_t count = std::min(flat_.partition, flat_.members.size() - first_);
  AtomicContext ctx(ctx_);
  for (std::uint32_t id = first_; id < first_ + count; ++id) {
    state_.slots.push_back({flat_.members[id].initial});
    ctx.activation().atomic_model = id;
    flat_.members[id].behaviour->init(atomic(id), ctx);
    schedule(id);
  }
}

EventHandle Slice::collect() {
  std::map<LpId, std::vector<Item>> abroad;
  for (const std::uint32_t id : imminent()) {
    if (!flat_.members[id].is_on_border) continue;
    route_outputs(id, [&](LpId partition, Item item) {
      if (partition != ctx_.self()) abroad[partition].push_back(std::move(item));
    });
  }
  set_alarm(ctx_.now(), {});
  ctx_.save(state_.collected);
  state_.collected = true;
  for (auto& [partition, items] : abroad) {
    ctx_.send(partition, 0, {Kind::deliver, std::move(items)});
    ctx_.send(partition, 0, {Kind::transition, {}}, 1);
  }
  return ctx_.send(ctx_.self(), 0, {Kind::transition, {}}, 1);
}

void Slice::deliver(const std::vector<Item>& items) {
  ctx_.on_rollback([&inbox = state_.inbox, size = state_.inbox.size()] { inbox.resize(size); });
  state_.inbox.insert(state_.inbox.end(), items.begin(), items.end());
}

// The first such event of a step does the work, and leaves none for the others.
EventHandle Slice::transition() {
  const bool is_own = ctx_.sender() == ctx_.self();
  if (state_.inbox.empty() && !(is_own && state_.collected)) return {};
  ctx_.save(state_.collected);
  if (!state_.inbox.empty()) ctx_.save(state_.inbox);
  const std::vector<std::uint32_t> due =
      std::exchange(state_.collected, false) ? imminent() : std::vector<std::uint32_t>();
  std::vector<Item> queue = std::exchange(state_.inbox, {});
  for (const std::uint32_t id : due) {
    route_outputs(id, [&](LpId partition, Item item) {
      if (partition == ctx_.self()) queue.push_back(std::move(item));
    });
  }
  std::stable_sort(queue.begin(), queue.end(), [](const Item& a, const Item& b) {
    return std::tie(a.target, a.source) < std::tie(b.target, b.source);
  });

  AtomicContext ctx(ctx_);
  Journal* journal = Journal::begin_round(state_, std::span(flat_.members).subspan(first_), ctx);
  auto next_due = due.begin();
  for (auto item = queue.begin(); item != queue.end() || next_due != due.end();) {
    const bool is_imminent = next_due != due.end() && (item == queue.end() || *next_due <= item->target);
    const std::uint32_t id = is_imminent ? *next_due++ : item->target;
    const auto end = std::find_if(item, queue.end(), [&](const Item& later) { return later.target != id; });
    const Transition transition{id - first_, is_imminent, ctx_.now() - slot(id).last, {item, end}};
    journal != nullptr ? journal->run(transition, ctx)
                       : Journal::transit(flat_.members[id], slot(id).atomic, transition, ctx);
    schedule(id);
    item = end;
  }
  // The partition's own event of this step may be still to come, and would take the next round for its own.
  const auto alarm = state_.alarms.find(ctx_.now());
  return is_own && alarm != state_.alarms.end() ? alarm->second : EventHandle();
}

}  // namespace warpline::devs::detail
