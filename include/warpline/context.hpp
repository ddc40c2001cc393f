// Everything that a handler can do to the world outside its own state.
#pragma once

#include <concepts>
#include <memory>
#include <new>
#include <string_view>
#include <type_traits>
#include <utility>

#include "warpline/detail/activation.hpp"
#include "warpline/detail/mistakes.hpp"
#include "warpline/input_file.hpp"

namespace warpline {

/// The part of Context that does not depend on the message type.
class BasicContext {
 public:
  explicit BasicContext(detail::Activation& activation) : activation_(activation) {}

  LpId self() const { return activation_.event->to; }
  Time now() const { return activation_.event->key.time; }
  LpId sender() const { return activation_.event->key.sender; }
  /// This event's own stream: the same draws in every mode and layout.
  Random& random() { return activation_.random(); }
  /// A new stream, which depends only on the run's seed, this LP and the purpose. Keep it in the state: its draws then
  /// stay the same when other parts of the model change.
  Random stream(std::string_view purpose) const { return activation_.stream(purpose); }
  /// The engine's results leave out what comes before this time, and so should a model's own sums.
  Time warm_up() const { return activation_.warm_up; }

  /// Whether the handle names an event that comes after this one in the order. It may have been retracted.
  bool in_future(const EventHandle& handle) const { return activation_.in_future(handle); }
  /// The event does not happen. This does nothing if it is not in the future, or has been retracted before.
  void retract(const EventHandle& handle) { activation_.retract(handle); }
  /// Makes this event the run's last.
  void stop() { activation_.stop(); }

  void print(std::string_view line) { activation_.print(line); }
  /// Like print, to a file of this name in the output directory.
  void print_to(std::string_view file, std::string_view line) { activation_.print_to(file, line); }
  bool logs(LogLevel level) const { return level <= activation_.log_level && level != LogLevel::off; }
  /// Goes to standard error, with the time and the LP, once the event commits.
  void log(LogLevel level, std::string_view text) {
    if (logs(level)) activation_.log(level, text);
  }
  /// The next line for `cursor`, a part of this LP's state.
  std::optional<std::string_view> read_line(const InputFile& file, InputCursor& cursor) {
    save(cursor);
    return file.read_line(cursor);
  }

  void count(std::string_view name, std::int64_t amount = 1) { activation_.count(name, amount); }
  void tally(std::string_view name, double sample) { activation_.measure(detail::Measure::tally, name, sample); }
  void histogram(std::string_view name, double sample, const Bins& bins) {
    activation_.measure(detail::Measure::histogram, name, sample, bins);
  }
  /// Moves a level that starts at 0, such as a queue's length. The statistics give its time-weighted mean.
  void change_level(std::string_view name, double change) { activation_.measure(detail::Measure::level, name, change); }

  /// True when save and on_rollback take effect: the model is `incremental` and the event may be undone.
  bool saving() const { return activation_.saving; }
  /// Call before changing `field`, which must stay at its address. Save a container whole before resizing it;
  /// that invalidates references into it.
  template <class T>
  void save(T& field) {
    if (!saving()) return;
    if constexpr (std::is_trivially_copyable_v<T>) {
      activation_.save_bytes(std::addressof(field), sizeof(T));
    } else {
      // The log keeps the original and the field gets the copy, since earlier saves may point into the original.
      std::swap(defer(detail::Effect::Kind::undo, Restore<T>{field, field, activation_}).old, field);
    }
  }
  /// Saves `length` plain values in a row.
  template <class T>
  void save(T* first, std::size_t length) {
    static_assert(std::is_trivially_copyable_v<T>, "save(first, length) needs trivially copyable elements");
    if (saving()) activation_.save_bytes(first, length * sizeof(T));
  }
  /// For a change that is cheaper to reverse than to save. Saves and undos are played back newest first.
  template <class Undo>
  void on_rollback(Undo undo) {
    if (saving()) defer_undo(std::move(undo));
  }

  /// Runs `action` exactly once, when this event commits, in event order for this LP, on the LP's worker thread.
  template <class Action>
  void on_commit(Action action) {
    defer(detail::Effect::Kind::action, [action = std::move(action)](detail::Fate fate) mutable {
      if (fate == detail::Fate::committed) action();
    });
  }
  /// Like new; the object is deleted if this event is undone.
  template <class T, class... Arguments>
  T* create(Arguments&&... arguments) {
    auto object = std::make_unique<T>(std::forward<Arguments>(arguments)...);
    activation_.unrepeatable = activation_.has_objects = true;
    defer_undo([raw = object.get()] { delete raw; });
    return object.release();
  }
  /// Like delete, put off until this event commits.
  template <class T>
  void destroy(T* object) {
    activation_.unrepeatable = activation_.has_objects = true;
    on_commit([object] { delete object; });
  }

  /// For logs and monitoring only: these depend on timing, so a result must not depend on them.
  Time gvt() const { return activation_.gvt(); }
  EventCounts event_counts() const { return activation_.counts(); }

 protected:
  template <class Undo>
  void defer_undo(Undo undo) {
    defer(detail::Effect::Kind::undo, [undo = std::move(undo)](detail::Fate fate) mutable {
      if (fate != detail::Fate::committed) undo();
    });
  }

  template <class Settle>
  Settle& defer(detail::Effect::Kind kind, Settle settle) {
    static_assert(alignof(Settle) <= alignof(detail::Effect), "a deferred value may be aligned to 16 bytes at most");
    detail::Effect* effect =
        activation_.allocate_effect(kind, sizeof(Settle), [](detail::Effect& due, detail::Fate fate) {
          auto* stored = std::launder(static_cast<Settle*>(due.data()));
          Settle local = std::move(*stored);
          std::destroy_at(stored);
          local(fate);
        });
    auto* stored = new (effect->data()) Settle(std::move(settle));
    activation_.add(effect);
    return *stored;
  }

  detail::Activation& activation_;

 private:
  template <class T>
  struct Restore {
    T& field;
    T old;
    detail::Activation& activation;

    void operator()(detail::Fate fate) {
      if (fate == detail::Fate::undone) field = std::move(old);
      if (fate != detail::Fate::abandoned) return;
      activation.destroy_torn([](void* torn) { std::destroy_at(static_cast<T*>(torn)); }, std::addressof(field));
      std::construct_at(std::addressof(field), std::move(old));
    }
  };
};

template <class Message>
class Context : public BasicContext {
 public:
  using BasicContext::BasicContext;

  /// Schedules an event at now() + delay. A bad send fails this event once its handler returns.
  EventHandle send(LpId to, Time delay, const Message& message, Priority priority = 0) {
    return emplace(activation_.prepare(to, delay, priority), message);
  }
  EventHandle send(LpId to, Time delay, Message&& message, Priority priority = 0) {
    return emplace(activation_.prepare(to, delay, priority), std::move(message));
  }
  /// Schedules an event at exactly this time, which for another LP is now() + lookahead or later.
  EventHandle send_at(LpId to, Time time, Message message, Priority priority = 0) {
    return emplace(activation_.prepare_at(to, time, priority), std::move(message));
  }

  // These catch swapped arguments.
  template <std::floating_point To>
  EventHandle send(To to, Time delay, Message message, Priority priority = 0) {
    detail::check_receiver<To>();
    return send(static_cast<LpId>(to), delay, std::move(message), priority);
  }
  template <class First, class Second, class Last>
  requires(!std::is_convertible_v<Last, Message> &&
           (std::is_same_v<First, Message> ||
            std::is_same_v<Second, Message>)&&!std::is_arithmetic_v<Message>) EventHandle
      send(const First& /*first*/, const Second& /*second*/, const Last& /*last*/) {
    static_assert(sizeof(Last) == 0, "warpline: write send(to, delay, message): the message comes last");
    return {};
  }

 private:
  template <class Source>
  EventHandle emplace(detail::Event* child, Source&& message) {
    if (child == nullptr) [[unlikely]]
      return activation_.unsent();
    new (reinterpret_cast<std::byte*>(child) + detail::message_offset(alignof(Message)))
        Message(std::forward<Source>(message));
    if constexpr (!std::is_trivially_copyable_v<Message>) activation_.weigh(*child);
    return activation_.add(child);
  }
};

}  // namespace warpline
