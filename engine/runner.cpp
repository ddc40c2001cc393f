#include "engine/runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "engine/checkpoint/durable_file.hpp"
#include "engine/results/units.hpp"
#include "sched/horizon.hpp"

namespace warpline::detail {
namespace {

/// Unwinds a handler whose failure is already recorded.
struct EventAbandoned {};

std::string describe_current_exception() {
  try {
    throw;
  } catch (const std::exception& error) {
    return error.what();
  } catch (const char* text) {
    return text;
  } catch (const std::string& text) {
    return text;
  } catch (...) {
    return "an exception that is not a std::exception";
  }
}

}  // namespace

Runner::Runner(Node& shared, unsigned thread)
    : node(shared),
      worker(node.first_worker() + thread),
      account(node.ledger),
      pool(node.depot, account),
      events(node.model.message, pool),
      pending(pool),
      activation(*this),
      throttle(node.conservative() ? never : node.options.window, node.options.event_window),
      model_(node.model.model),
      handle_(node.model.handle),
      fingerprint_(node.model.fingerprint) {
  activation.log_level = node.options.log_level;
  activation.size = node.model.size;
  activation.seed = Random(node.options.seed)();
  activation.free_events = &events.free_list();
  // Even without speculation, what has run waits in the history for GVT.
  if (node.conservative()) throttle.cap(16384);
}

Runner::~Runner() {
  if (!events.needs_release()) return;
  pending.for_each([&](Event* event) { events.release(event); });
}

std::string Runner::place_of(const Key& key, Lp lp) const {
  const char* function = stage == Stage::init ? " in init" : stage == Stage::finish ? " in finish" : "";
  return fmt::format("LP {} failed{} at time {}", lp, function, key.time);
}

void Runner::fail(std::string_view cause, StopReason reason) {
  if (std::exchange(activation.failed, true)) return;
  const Event& event = *activation.event;
  failure = {reason, event.key, fmt::format("{}: {}", place_of(event.key, event.to), cause)};
}

void Runner::fail_by_signal(int signal) {
  // After a bad send the handler went on with a void handle, so that is the cause.
  if (activation.failed) return;
  fail(describe_signal(signal), StopReason::crash);
  failure.signal = signal;
}

void Runner::fail_by_exception() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    fail("it could not allocate memory", StopReason::out_of_memory);
  } catch (...) {
    fail(describe_current_exception());
  }
}

void Runner::limit_allocation() {
  if (account.balance() <= balance_cap_) return;
  fail(fmt::format("out of memory: this event alone needed more than the budget of {}; raise --memory",
                   describe_bytes(node.ledger.budget())),
       StopReason::out_of_memory);
  throw EventAbandoned();
}

const Entry* Runner::peek_live() {
  const Entry* entry = pending.peek();
  for (; entry != nullptr && entry->event->status == Status::cancelled; entry = pending.peek()) drop(pop(entry));
  return entry;
}

void Runner::take_reading(double seconds) {
  const Entry* next = peek_live();
  profile.add(Profile::Reading{seconds, gvt < never ? std::max(gvt, latest_commit) : latest_commit,
                               next != nullptr ? next->time : never, throttle.width(),
                               static_cast<double>(counts.committed_events),
                               static_cast<double>(counts.executed_events), static_cast<double>(node.ledger.used())});
}

void Runner::discard(Fate fate) {
  events.release_chain(std::exchange(activation.sent, nullptr));
  undo_effects(std::exchange(activation.effects, nullptr), fate);
}

void Runner::coast(const Event& event, std::uint32_t serial, void* state) {
  const PhaseScope phase(trap, Phase::coasting);
  open_batch();
  begin(event, serial);
  handle_(model_, state, activation);
  discard(Fate::undone);
  ++counts.coasted_events;
}

Effect* Runner::reversed(Effect* chain) {
  Effect* result = nullptr;
  while (chain != nullptr) result = std::exchange(chain, std::exchange(chain->next, result));
  return result;
}

void Runner::undo_effects(Effect* newest, Fate fate) {
  while (newest != nullptr) {
    if (newest->settle != nullptr) newest->settle(*newest, fate);
    release_effect(std::exchange(newest, newest->next));
  }
}

void Runner::commit_effects(Effect* first, const Key& key, Lp lp) {
  std::uint64_t line_number = 0;
  while (first != nullptr) {
    if (muted) [[unlikely]] {
      if (first->settle != nullptr)
        first->settle(*first, first->kind == Effect::Kind::undo ? Fate::committed : Fate::undone);
    } else {
      commit_effect(*first, key, lp, line_number);
    }
    release_effect(std::exchange(first, first->next));
  }
}

void Runner::commit_effect(Effect& effect, const Key& key, Lp lp, std::uint64_t& line_number) {
  switch (effect.kind) {
    case Effect::Kind::undo: return effect.settle(effect, Fate::committed);
    case Effect::Kind::action: try { effect.settle(effect, Fate::committed);
      } catch (...) {
        const std::string cause = describe_current_exception();
        if (!ending)
          ending = {StopReason::model_error, key, fmt::format("{}, in on_commit: {}", place_of(key, lp), cause)};
      }
      return;
    case Effect::Kind::line: {
      const std::string_view bytes(static_cast<const char*>(effect.data()), effect.size);
      put(lines, key);
      lines += bytes;
      std::string_view rest = bytes;
      if (Line::take_from(rest).channel > Channel::file) return;
      digest += checksum(bytes, fingerprint(key, lp) + line_number++);
      return;
    }
    case Effect::Kind::sample: {
      const auto& sample = *static_cast<const Sample*>(effect.data());
      if (sample.is_count != 0) return metrics.count(sample.series, sample.amount);
      return metrics.add(sample.series, sample.value, key.time);
    }
    case Effect::Kind::delay:
      counts.least_delay = std::min(counts.least_delay, *static_cast<const Time*>(effect.data()));
      if (!keeps_to_links(node.model, node.options.sync)) activation.vetted_below = counts.least_delay;
      return;
  }
}

void Runner::sweep(const Key& committed, const std::function<void(Event*)>& on_drop) {
  struct Target {
    Key key;
    Lp to;
    bool present = false;
    bool operator<(const Target& other) const { return key == other.key ? to < other.to : key < other.key; }
  };
  // Until GVT has passed the target's send time, a stale twin of it may be here with its antimessage still to come.
  const auto is_settled = [&](const Event& event) {
    return event.key.role() == Role::retraction && event.status != Status::cancelled &&
           EventStore::issuer(event) < committed && event.key.send_time < committed.time;
  };
  std::vector<Target> targets;
  pending.for_each([&](Event* event) {
    if (is_settled(*event)) targets.push_back({event->key.as(Role::message), event->to});
  });
  std::sort(targets.begin(), targets.end());
  const auto target_of = [&](const Event& event) -> Target* {
    const Target wanted{event.key.as(Role::message), event.to};
    const auto found = std::lower_bound(targets.begin(), targets.end(), wanted);
    return found == targets.end() || wanted < *found ? nullptr : &*found;
  };
  const auto is_live_message = [](const Event& event) {
    return event.key.role() == Role::message && event.status != Status::cancelled;
  };
  // A retraction whose target is still on its way has to stay.
  pending.for_each([&](Event* event) {
    if (Target* target = is_live_message(*event) ? target_of(*event) : nullptr) target->present = true;
  });
  pending.remove_if([&](Event* event) {
    const Target* target = is_live_message(*event) || is_settled(*event) ? target_of(*event) : nullptr;
    if (event->status != Status::cancelled && (target == nullptr || !target->present)) return false;
    on_drop(event);
    events.release(event);
    return true;
  });
  litter_ = 0;
}

}  // namespace warpline::detail
