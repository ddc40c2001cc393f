// The kernel's side of what a handler asks for through its Context.
#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "engine/base/checksum.hpp"
#include "engine/core/serving.hpp"
#include "engine/core/worker_state.hpp"
#include "engine/results/lines.hpp"
#include "engine/results/names.hpp"
#include "memory/pressure.hpp"

namespace warpline::detail {
namespace {

struct SavedBytes {
  void* address;
};

void restore_bytes(Effect& effect, Fate fate) {
  if (fate == Fate::committed) return;
  const auto* saved = static_cast<const SavedBytes*>(effect.data());
  std::memcpy(saved->address, saved + 1, effect.size - sizeof(SavedBytes));
}

template <class T>
void add_note(Activation& activation, Effect::Kind kind, const T& value) {
  Effect* effect = activation.allocate_effect(kind, sizeof value, nullptr);
  new (effect->data()) T(value);
  activation.add(effect);
}

// The text is copied in the model's phase, so that a bad pointer is the model's crash.
void add_line(Activation& activation, Channel channel, std::string_view file, std::string_view text) {
  const Line::Heading heading{text.size(), static_cast<std::uint32_t>(file.size()),
                              static_cast<std::uint32_t>(channel)};
  Effect* effect = activation.allocate_effect(Effect::Kind::line, sizeof heading + file.size() + text.size(), nullptr);
  auto* out = reinterpret_cast<char*>(new (effect->data()) Line::Heading(heading) + 1);
  std::copy(text.begin(), text.end(), std::copy(file.begin(), file.end(), out));
  activation.add(effect);
}

/// The least delay from one LP to another, or nothing if the two may not interact.
std::optional<Time> lookahead_between(const Process& process, Lp from, LpId to) {
  if (!keeps_to_links(process.model, process.options.sync)) return process.model.lookahead;
  const std::optional<Time> link = process.model.topology->link(from, to);
  return link ? std::optional(std::max(*link, process.model.lookahead)) : std::nullopt;
}

bool stays_inside(std::string_view file) {
  if (file.empty() || file.front() == '/' || file.find('\0') != file.npos) return false;
  if (file.find("..") == file.npos) return true;
  const std::filesystem::path path(file);
  return std::find(path.begin(), path.end(), "..") == path.end();
}

}  // namespace

void* Activation::allocate_event() {
  const Serving serving(worker_.executor.trap);
  worker_.executor.limit_allocation();
  return worker_.events.allocate();
}

Effect* Activation::allocate_effect(Effect::Kind kind, std::size_t data_size, void (*settle)(Effect&, Fate)) {
  FreeList& list = worker_.pool.free_list(sizeof(Effect) + data_size);
  if (list.head != nullptr) [[likely]]
    return new (list.pop()) Effect{nullptr, settle, data_size, kind};
  const Serving serving(worker_.executor.trap);
  worker_.executor.limit_allocation();
  const Process& process = worker_.process;
  if (kind == Effect::Kind::undo && saving && kernel_event().status == Status::executed &&
      !has_room_to_save(data_size, process.budget, process.threads()))
    worker_.executor.abandon("there is no room to save its state");
  return new (worker_.pool.allocate(sizeof(Effect) + data_size)) Effect{nullptr, settle, data_size, kind};
}

void Activation::weigh(Event& child) {
  // The message is read in the model's phase, so that a damaged one is the model's crash.
  const std::size_t bytes = worker_.events.measure(child);
  const Serving serving(worker_.executor.trap);
  worker_.events.charge(child, bytes);
}

bool Activation::vet(LpId to, Time delay, Time time, std::uint32_t& step) {
  const Serving serving(worker_.executor.trap);
  const auto refuse = [&](const std::string& cause) {
    worker_.executor.fail(cause);
    return false;
  };
  if (to >= size) return refuse(fmt::format("it sent to LP {}, but there is no such LP: the model has {}", to, size));
  if (std::isnan(delay)) return refuse(fmt::format("it sent to LP {} with a delay that is NaN", to));
  if (delay < 0) return refuse(fmt::format("it sent to LP {} with the negative delay {}", to, delay));
  if (worker_.executor.stage != Executor::Stage::events) return true;

  if (to != event->to) {
    const std::optional<Time> lookahead = lookahead_between(worker_.process, event->to, to);
    if (!lookahead) return refuse(fmt::format("it sent to LP {}, which is not its neighbour in the topology", to));
    if (delay < *lookahead) {
      const bool is_rounding = time >= event->key.time + *lookahead;
      return refuse(fmt::format("it sent to LP {} with delay {}, below the lookahead {}{}", to, delay, *lookahead,
                                is_rounding ? "; to send to a given time, use send_at" : ""));
    }
    if (delay < worker_.committed.delays.matters_below()) add_note(*this, Effect::Kind::delay, delay);
  }
  const Time now = event->key.time;
  const bool is_lost = time == now + delay && std::abs(time - now - delay) > delay / 10;
  if (is_lost && now < worker_.committed.lost_delay.time) add_note(*this, Effect::Kind::lost_delay, delay);
  if (time > now) return true;
  step = event->key.step + 1;
  if (step <= worker_.process.options.max_steps) return true;
  if (is_lost) {
    return refuse(fmt::format("{}, so a chain of events passed {} steps at one time", describe(LostDelay{now, delay}),
                              worker_.process.options.max_steps));
  }
  return refuse(
      fmt::format("a chain of zero-delay events passed {} steps, so it may be an endless cycle; if it is "
                  "not, raise --max-steps",
                  worker_.process.options.max_steps));
}

// An event that can never run is only numbered. Those of init are kept, since they identify a checkpoint's model.
Event* Activation::prepare_vetted(LpId to, Time delay, Time time, Priority priority) {
  unsent_ = {};
  std::uint32_t step = 0;
  if (!vet(to, delay, time, step)) return nullptr;
  if (time < never || worker_.executor.stage == Executor::Stage::init) return make_event(to, time, step, priority);
  unsent_ = {{time, step, priority, event->to, serial, event->key.time}, to};
  serial += serial_stride;
  return nullptr;
}

Event* Activation::prepare_at(LpId to, Time time, Priority priority) {
  const Time now = event->key.time;
  Time delay = delay_between(now, time);
  {
    const Serving serving(worker_.executor.trap);
    if (!(time >= now)) {
      worker_.executor.fail(fmt::format("it sent to LP {} for time {}, which is not now or later", to, time));
      unsent_ = {};
      return nullptr;
    }
    const Time lookahead =
        to < size && to != event->to ? lookahead_between(worker_.process, event->to, to).value_or(0) : 0;
    if (time >= now + lookahead) delay = std::max(delay, lookahead);
  }
  return prepare_vetted(to, delay, time, priority);
}

// Every event comes after init, and none after finish.
bool Activation::in_future(const EventHandle& handle) const {
  const Executor::Stage stage = worker_.executor.stage;
  return handle && stage != Executor::Stage::finish && (stage == Executor::Stage::init || event->key < handle.key_);
}

void Activation::retract(const EventHandle& handle) {
  const Key target = handle.key_;
  const LpId to = handle.to_;
  // An event that was retracted before cannot be told from one that has run.
  if (handle && !in_future(handle)) return;
  const Serving serving(worker_.executor.trap);
  if (!handle || to >= size) return worker_.executor.fail("it retracted a handle that names no event");
  const bool in_event = worker_.executor.stage == Executor::Stage::events;
  if (in_event && to != event->to) {
    const Time notice = delay_between(event->key.time, target.time);
    if (notice < worker_.committed.delays.matters_below()) add_note(*this, Effect::Kind::delay, notice);
  }
  if (in_event && to != event->to && worker_.process.conservative()) {
    const std::optional<Time> lookahead = lookahead_between(worker_.process, event->to, to);
    if (!lookahead)
      return worker_.executor.fail(
          fmt::format("it retracted an event of LP {}, which is not its neighbour in the topology", to));
    if (target < earliest_effect(event->key, *lookahead)) {
      return worker_.executor.fail(fmt::format(
          "it retracted an event of LP {} at time {}, too soon for the lookahead {}", to, target.time, *lookahead));
    }
  }
  if (target.time == never) return;
  worker_.executor.limit_allocation();
  worker_.pending.add_tombstone();
  add(worker_.events.make_marker(target.as(Role::retraction), static_cast<Lp>(to), in_event ? event->key : first_key));
}

void Activation::save_bytes(void* address, std::size_t length) {
  Effect* effect = allocate_effect(Effect::Kind::undo, sizeof(SavedBytes) + length, restore_bytes);
  std::memcpy(new (effect->data()) SavedBytes{address} + 1, address, length);
  add(effect);
}

void Activation::destroy_torn(void (*destructor)(void*), void* value) {
  worker_.executor.trap.destroy_torn(destructor, value);
}

void Activation::print(std::string_view line) { add_line(*this, Channel::output, {}, line); }

void Activation::print_to(std::string_view file, std::string_view line) {
  if (stays_inside(file)) return add_line(*this, Channel::file, file, line);
  const Serving serving(worker_.executor.trap);
  worker_.executor.fail(fmt::format("it printed to \"{}\", which is not a name within the output directory", file));
}

void Activation::log(LogLevel level, std::string_view text) {
  add_line(*this, Channel::log, {},
           fmt::format("{}: time {}, LP {}: {}", name_in(log_level_names, level), event->key.time, event->to, text));
}

void Activation::measure(Measure kind, std::string_view name, double value, const Bins& bins) {
  probe_text(name);
  const Bins own_bins = bins;
  const Serving serving(worker_.executor.trap);
  if (!std::isfinite(value)) return worker_.executor.fail(fmt::format("it recorded {} in \"{}\"", value, name));
  add_note(*this, Effect::Kind::sample, Sample{value, 0, worker_.committed.metrics.series(kind, name, own_bins), 0});
}

void Activation::count(std::string_view name, std::int64_t amount) {
  probe_text(name);
  const Serving serving(worker_.executor.trap);
  add_note(*this, Effect::Kind::sample,
           Sample{0, amount, worker_.committed.metrics.series(Measure::counter, name, {}), 1});
}

Random Activation::stream(std::string_view purpose) const {
  return Random(Random(checksum(purpose, seed) ^ Random(atomic_model.value_or(event->to))())());
}

Time Activation::gvt() const { return std::min(worker_.gvt, event->key.time); }

EventCounts Activation::counts() const {
  return {worker_.executed_events(), worker_.committed.events, worker_.counts.rolled_back_events};
}

void Executor::trace() {
  const Key& key = activation.event->key;
  begin_batch();
  add_line(activation, Channel::trace, {},
           fmt::format("{},{},{},{},{},{}", key.time, key.step, key.priority, activation.event->to, key.sender,
                       key.send_time));
}

}  // namespace warpline::detail
