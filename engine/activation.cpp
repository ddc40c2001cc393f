// The kernel's side of what a handler asks for through its Context.
#include <fmt/core.h>

#include <cmath>
#include <filesystem>

#include "engine/results/names.hpp"
#include "engine/runner.hpp"
#include "sched/horizon.hpp"

namespace warpline::detail {
namespace {

/// Marks kernel code within a handler, out of which containment must not jump.
class Serving {
 public:
  explicit Serving(Trap& trap) : scope_(probed(trap), trap.phase() == Phase::model ? Phase::serving : trap.phase()) {}

 private:
  static Trap& probed(Trap& trap) {
    probe_stack();
    return trap;
  }
  PhaseScope scope_;
};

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
std::optional<Time> lookahead_between(const Node& node, Lp from, LpId to) {
  if (!keeps_to_links(node.model, node.options.sync)) return node.model.lookahead;
  const std::optional<Time> link = node.model.topology->link(from, to);
  return link ? std::optional(std::max(*link, node.model.lookahead)) : std::nullopt;
}

bool stays_inside(std::string_view file) {
  if (file.empty() || file.front() == '/' || file.find('\0') != file.npos) return false;
  if (file.find("..") == file.npos) return true;
  const std::filesystem::path path(file);
  return std::find(path.begin(), path.end(), "..") == path.end();
}

}  // namespace

void* Activation::allocate_event() {
  const Serving serving(runner_.trap);
  runner_.limit_allocation();
  return runner_.events.allocate();
}

Effect* Activation::allocate_effect(Effect::Kind kind, std::size_t data_size, void (*settle)(Effect&, Fate)) {
  FreeList& list = runner_.pool.free_list(sizeof(Effect) + data_size);
  if (list.head != nullptr) [[likely]]
    return new (list.pop()) Effect{nullptr, settle, data_size, kind};
  const Serving serving(runner_.trap);
  runner_.limit_allocation();
  return new (runner_.pool.allocate(sizeof(Effect) + data_size)) Effect{nullptr, settle, data_size, kind};
}

void Activation::weigh(const Event& child) {
  const Serving serving(runner_.trap);
  runner_.account.charge(runner_.events.heap_bytes(child));
}

bool Activation::vet(LpId to, Time delay, std::uint32_t& step) {
  const Serving serving(runner_.trap);
  const auto refuse = [&](const std::string& cause) {
    runner_.fail(cause);
    return false;
  };
  if (to >= size) return refuse(fmt::format("it sent to LP {}, but there is no such LP: the model has {}", to, size));
  if (std::isnan(delay)) return refuse(fmt::format("it sent to LP {} with a delay that is NaN", to));
  if (delay < 0) return refuse(fmt::format("it sent to LP {} with the negative delay {}", to, delay));
  if (runner_.stage != Runner::Stage::events) return true;

  if (to != event->to) {
    const std::optional<Time> lookahead = lookahead_between(runner_.node, event->to, to);
    if (!lookahead) return refuse(fmt::format("it sent to LP {}, which is not its neighbour in the topology", to));
    if (delay < *lookahead) {
      return refuse(fmt::format("it sent to LP {} with delay {}, below the lookahead {}", to, delay, *lookahead));
    }
    if (delay < runner_.counts.least_delay) add_note(*this, Effect::Kind::delay, delay);
  }
  if (event->key.time + delay > event->key.time) return true;
  step = event->key.step + 1;
  if (step <= runner_.node.options.max_steps) return true;
  return refuse(
      fmt::format("a chain of zero-delay events passed {} steps, so it may be an endless cycle; if it is "
                  "not, raise --max-steps",
                  runner_.node.options.max_steps));
}

void Activation::retract(const EventHandle& handle) {
  const Key target = handle.key_;
  const LpId to = handle.to_;
  const Serving serving(runner_.trap);
  if (target.role() != Role::message || to >= size) return runner_.fail("it retracted a handle that names no event");
  if (runner_.stage == Runner::Stage::finish) return;
  const bool in_event = runner_.stage == Runner::Stage::events;
  if (in_event && !(event->key < target)) {
    return runner_.fail(
        fmt::format("it retracted an event of LP {} at time {}, which is not in the future", to, target.time));
  }
  if (in_event && to != event->to && runner_.node.conservative()) {
    const std::optional<Time> lookahead = lookahead_between(runner_.node, event->to, to);
    if (!lookahead)
      return runner_.fail(
          fmt::format("it retracted an event of LP {}, which is not its neighbour in the topology", to));
    if (target < earliest_effect(event->key, *lookahead)) {
      return runner_.fail(fmt::format("it retracted an event of LP {} at time {}, too soon for the lookahead {}", to,
                                      target.time, *lookahead));
    }
  }
  runner_.limit_allocation();
  runner_.add_litter();
  add(runner_.events.make_marker(target.as(Role::retraction), static_cast<Lp>(to), in_event ? event->key : first_key));
}

// A stop is an event of its own, just after this one, which no run gets past.
void Activation::stop() {
  const Serving serving(runner_.trap);
  const Key after = runner_.stage == Runner::Stage::events ? event->key : Key::start_of(0);
  add(runner_.events.make_marker(after.as(Role::stop), event->to, event->key));
}

void Activation::save_bytes(void* address, std::size_t length) {
  Effect* effect = allocate_effect(Effect::Kind::undo, sizeof(SavedBytes) + length, restore_bytes);
  std::memcpy(new (effect->data()) SavedBytes{address} + 1, address, length);
  add(effect);
}

void Activation::print(std::string_view line) { add_line(*this, Channel::output, {}, line); }

void Activation::print_to(std::string_view file, std::string_view line) {
  if (stays_inside(file)) return add_line(*this, Channel::file, file, line);
  const Serving serving(runner_.trap);
  runner_.fail(fmt::format("it printed to \"{}\", which is not a name within the output directory", file));
}

void Activation::log(LogLevel level, std::string_view text) {
  add_line(*this, Channel::log, {},
           fmt::format("{}: time {}, LP {}: {}", name_in(log_level_names, level), event->key.time, event->to, text));
}

void Activation::measure(Measure kind, std::string_view name, double value, const Bins& bins) {
  const Serving serving(runner_.trap);
  if (!std::isfinite(value)) return runner_.fail(fmt::format("it recorded {} in \"{}\"", value, name));
  add_note(*this, Effect::Kind::sample, Sample{value, 0, runner_.metrics.series(kind, name, bins), 0});
}

void Activation::count(std::string_view name, std::int64_t amount) {
  const Serving serving(runner_.trap);
  add_note(*this, Effect::Kind::sample, Sample{0, amount, runner_.metrics.series(Measure::counter, name, {}), 1});
}

Time Activation::gvt() const { return std::min(runner_.gvt, event->key.time); }

EventCounts Activation::counts() const {
  return {runner_.counts.executed_events, runner_.counts.committed_events, runner_.counts.rolled_back_events};
}

void Runner::trace() {
  const Key& key = activation.event->key;
  open_batch();
  add_line(activation, Channel::trace, {},
           fmt::format("{},{},{},{},{},{}", key.time, key.step, key.priority, activation.event->to, key.sender,
                       key.send_time));
}

}  // namespace warpline::detail
