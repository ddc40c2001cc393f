// The untyped side of Context: one run of a handler, and all that it has done so far.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "warpline/detail/bytes.hpp"
#include "warpline/detail/event.hpp"
#include "warpline/event_handle.hpp"
#include "warpline/random.hpp"

namespace warpline {

/// Counts for the worker that runs the event. They depend on layout and timing.
struct EventCounts {
  std::uint64_t executed = 0;
  std::uint64_t committed = 0;
  std::uint64_t rolled_back = 0;
};

namespace detail {

struct WorkerState;

enum class Measure : std::uint8_t { counter, tally, histogram, level };

/// The fingerprint folds a time and its send time into one word, which loses 32 bits if they are equal. This puts those
/// back, and changes no other stream. Format version 1 did not.
inline Random stream_of(const Key& key, Lp lp, std::uint64_t seed, Format streams = Format::current) {
  std::uint64_t start = Random(fingerprint(key, lp))();
  if (key.time == key.send_time && streams != Format::version_1) [[unlikely]]
    start += (std::bit_cast<std::uint64_t>(key.time) & 0xffffffff) * 0xd1342543de82ef95ULL;
  return Random(start ^ seed);
}

/// A handler only adds to the two chains here. The kernel acts on them after it returns, or throws them away.
class Activation {
 public:
  explicit Activation(WorkerState& worker) : worker_(worker) {}

  const Event* event = nullptr;
  Event* sent = nullptr;      // newest first
  Effect* effects = nullptr;  // newest first
  std::uint32_t serial = 0;   // of the next send
  bool seeded = false;
  bool failed = false;
  bool unrepeatable = false;  // running the event again would not give the same state
  bool has_objects = false;   // some handler on this worker has used create or destroy
  bool saving = false;        // the kernel relies on the undo log
  bool reversing = false;     // the kernel relies on the model's reverse handler
  bool stops_after_step = false;
  LogLevel log_level = LogLevel::off;
  LpId size = 0;
  /// Sends to another LP with a shorter delay are vetted, which also finds the run's least delay.
  Time vetted_below = never;
  std::uint64_t seed = 0;
  Time warm_up = 0;
  std::optional<std::uint32_t> atomic_model;  // of DEVS, which has streams of its own in the place of its LP's
  Format streams = Format::current;           // a run keeps those that it began with
  FreeList* free_events = nullptr;

  /// An event with no message yet, or null if the send is refused or its event could never run.
  Event* prepare(LpId to, Time delay, Priority priority) {
    const Time now = event->key.time;
    const Time time = now + delay;
    // A product in place of a branch: whether a send is to self is hard to predict.
    const bool is_short = (static_cast<int>(to != event->to) & static_cast<int>(delay < vetted_below)) != 0;
    if (is_short || to >= size || !(delay > now * coarse_delay) || time == never) [[unlikely]] {
      return prepare_vetted(to, delay, time, priority);
    }
    return make_event(to, time, 0, priority);
  }
  Event* prepare_at(LpId to, Time time, Priority priority);
  /// The handle of the last send for which those gave null.
  EventHandle unsent() const { return unsent_; }

  Event* make_event(LpId to, Time time, std::uint32_t step, Priority priority) {
    auto* child = static_cast<Event*>(free_events->head != nullptr ? free_events->pop() : allocate_event());
    child->key = {time, step, priority, event->to, serial, event->key.time};
    child->to = static_cast<Lp>(to);
    child->status = Status::pending;
    serial += serial_stride;
    return child;
  }

  // The fences keep each chain whole if the watchdog interrupts the handler.
  EventHandle add(Event* child) {
    child->sibling = sent;
    std::atomic_signal_fence(std::memory_order_release);
    sent = child;
    return {child->key, child->to};
  }
  void add(Effect* effect) {
    effect->next = effects;
    std::atomic_signal_fence(std::memory_order_release);
    effects = effect;
  }

  Random& random() {
    if (!seeded) {
      random_ = stream_of(event->key, event->to, seed, streams);
      seeded = true;
    }
    return random_;
  }

  Random stream(std::string_view purpose) const;

  Effect* allocate_effect(Effect::Kind kind, std::size_t data_size, void (*settle)(Effect&, Fate));
  /// Counts what the new event's message holds on the heap against the budget.
  void weigh(Event& child);
  bool in_future(const EventHandle& handle) const;
  void retract(const EventHandle& handle);
  void stop();
  void save_bytes(void* address, std::size_t length);
  /// For an undo whose fate is `abandoned`.
  void destroy_torn(void (*destructor)(void*), void* value);
  void print(std::string_view line);
  void print_to(std::string_view file, std::string_view line);
  void log(LogLevel level, std::string_view text);
  void measure(Measure kind, std::string_view name, double value, const Bins& bins = {});
  void count(std::string_view name, std::int64_t amount);
  Time gvt() const;
  EventCounts counts() const;

  // For Lightweight Time Warp.
  /// Takes back an event that this one has sent to its own LP, and goes on as that event, until leave_inner. False if
  /// that is not allowed. The model must fingerprint its message as 0, and make sure that no other event of the LP can
  /// come between the two.
  bool enter_inner(const EventHandle& handle);
  /// The inner event counts, in the digest too, once the one that it ran in commits.
  void commit_inner();
  void leave_inner() {
    event = &kernel_event();
    host_ = nullptr;
  }
  const Event& kernel_event() const { return host_ != nullptr ? *host_ : *event; }
  void count_save();
  /// From an undo: `repeat` runs once all of the rollback's undos have. What it sends and prints is thrown away. It
  /// returns the number of events that it has repeated.
  void after_undo(std::function<std::size_t()> repeat);

 private:
  /// Times the present time. Rounding may change a shorter delay by more than a tenth.
  static constexpr double coarse_delay = 0x1p-49;

  Event* prepare_vetted(LpId to, Time delay, Time time, Priority priority);
  bool vet(LpId to, Time delay, Time time, std::uint32_t& step);
  void* allocate_event();

  WorkerState& worker_;
  Random random_;
  EventHandle unsent_;
  const Event* host_ = nullptr;
  Event inner_{};
};

}  // namespace detail
}  // namespace warpline
