// Parallel DEVS: atomic and coupled models, run on Lightweight Time Warp.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "warpline/warpline.hpp"

namespace warpline::devs {

/// A port, by its number among a model's inputs or outputs. T is trivially copyable, or has cereal's serialize.
template <class T>
struct In {
  std::uint32_t number = 0;
};
template <class T>
struct Out {
  std::uint32_t number = 0;
};

namespace detail {

using warpline::detail::Bytes;
using warpline::detail::Format;
using warpline::detail::ValueOps;

/// A value on a port is always written and read, in every layout, so its form is part of a model's result.
inline constexpr Format port_format = Format::version_1;

/// A value on its way from one atomic model to another.
struct Item {
  std::uint32_t source = 0;
  std::uint32_t target = 0;
  std::uint32_t port = 0;
  Bytes value;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(source, target, port, value);
  }
};

struct Flat;
class Journal;
class Slice;

/// A partition's latest journal, and which of its slots that has saved. A copy has neither.
struct LatestJournal {
  LatestJournal() = default;
  LatestJournal(const LatestJournal& /*other*/) {}
  LatestJournal& operator=(const LatestJournal& other) {
    if (this == &other) return *this;
    journal.reset();
    dirty.clear();
    return *this;
  }
  ~LatestJournal() = default;

  std::shared_ptr<Journal> journal;
  std::vector<bool> dirty;
};

}  // namespace detail

/// The inputs of one transition, ordered by their sources' places in the model.
class Bag {
 public:
  template <class T>
  std::vector<T> values(In<T> port) const {
    std::vector<T> found;
    for (const detail::Item& item : items_) {
      std::string_view rest = item.value;
      warpline::detail::ByteReader reader(rest, detail::port_format);
      if (item.port == port.number) warpline::detail::archive_portable(reader, found.emplace_back());
    }
    return found;
  }
  std::size_t size() const { return items_.size(); }

 private:
  friend class detail::Journal;
  explicit Bag(std::span<const detail::Item> items) : items_(items) {}
  std::span<const detail::Item> items_;
};

class Outputs {
 public:
  template <class T>
  void put(Out<T> port, std::type_identity_t<T> value) {
    items_.push_back({0, 0, port.number, {}});
    warpline::detail::ByteWriter writer(&items_.back().value, detail::port_format);
    warpline::detail::archive_portable(writer, value);
  }

 private:
  friend class detail::Slice;
  std::vector<detail::Item> items_;
};

/// A copyable value that is its own state. It may also have `confluent(const Bag&, BasicContext&)`, by default the
/// internal transition and then the external one, `init(BasicContext&)` and `finish(BasicContext&) const`. The context
/// serves for now(), streams, printing and results.
template <class A>
concept Atomic = std::is_copy_constructible_v<A> && std::is_default_constructible_v<A> &&
    requires(A& atomic, const A& fixed, Outputs& outputs, const Bag& bag, BasicContext& ctx) {
  { fixed.time_advance() } -> std::convertible_to<Time>;
  fixed.output(outputs);
  atomic.internal(ctx);
  atomic.external(Time{}, bag, ctx);
};

namespace detail {

/// An atomic model's type.
struct Behaviour {
  ValueOps value;
  Time (*time_advance)(const void*);
  void (*output)(const void*, Outputs&);
  void (*transition)(void*, bool imminent, Time elapsed, const Bag&, BasicContext&);
  void (*finish)(const void*, BasicContext&);
  void (*init)(void*, BasicContext&);
};

template <Atomic A>
const Behaviour& behaviour_of() {
  static const Behaviour behaviour{
      warpline::detail::describe_value<A>(),
      [](const void* atomic) -> Time { return static_cast<const A*>(atomic)->time_advance(); },
      [](const void* atomic, Outputs& outputs) { static_cast<const A*>(atomic)->output(outputs); },
      [](void* untyped, bool imminent, Time elapsed, const Bag& bag, BasicContext& ctx) {
        A& atomic = *static_cast<A*>(untyped);
        if constexpr (requires { atomic.confluent(bag, ctx); }) {
          if (imminent && bag.size() != 0) return atomic.confluent(bag, ctx);
        }
        if (imminent) atomic.internal(ctx);
        if (bag.size() != 0) atomic.external(imminent ? 0 : elapsed, bag, ctx);
      },
      []([[maybe_unused]] const void* atomic, [[maybe_unused]] BasicContext& ctx) {
        if constexpr (requires(const A& fixed) { fixed.finish(ctx); }) static_cast<const A*>(atomic)->finish(ctx);
      },
      []([[maybe_unused]] void* atomic, [[maybe_unused]] BasicContext& ctx) {
        if constexpr (requires(A & fresh) { fresh.init(ctx); }) static_cast<A*>(atomic)->init(ctx);
      }};
  return behaviour;
}

/// Holds an atomic model of any type. One that was read back stays bytes until it is used, when its type is known.
class Box {
 public:
  Box() = default;
  Box(const ValueOps& ops, const void* value);
  Box(const Box& other);
  Box(Box&& other) noexcept { *this = std::move(other); }
  Box& operator=(Box&& other) noexcept;
  Box& operator=(const Box& other) { return *this = Box(other); }
  ~Box();

  void* open(const ValueOps& ops);

  template <class Archive>
  void save(Archive& archive) const {
    archive(bytes());
    if (archive.format() != Format::version_1) archive(value_ != nullptr ? Format::current : frozen_format_);
  }
  template <class Archive>
  void load(Archive& archive) {
    *this = Box();
    archive(frozen_);
    frozen_format_ = archive.format();
    if (frozen_format_ != Format::version_1) archive(frozen_format_);
  }

 private:
  Bytes bytes() const;

  const ValueOps* ops_ = nullptr;
  void* value_ = nullptr;
  Bytes frozen_;
  Format frozen_format_ = Format::current;
};

}  // namespace detail

class Coupled {
 public:
  template <class Port>
  struct End {
    std::uint32_t part;
    Port port;
  };
  /// A component of this coupled model; `part[port]` is one end of a coupling.
  struct Part {
    std::uint32_t index;

    template <class Port>
    End<Port> operator[](Port port) const {
      return {index, port};
    }
  };

  template <Atomic A>
  Part add(const A& atomic) {
    const detail::Behaviour& behaviour = detail::behaviour_of<A>();
    return add_part({&behaviour, {behaviour.value, &atomic}, nullptr});
  }
  Part add(Coupled nested) { return add_part({nullptr, {}, std::make_shared<const Coupled>(std::move(nested))}); }

  template <class T>
  void couple(End<Out<T>> from, End<In<T>> to) {
    add_coupling({from.part, from.port.number, to.part, to.port.number});
  }
  /// From one of this model's own inputs.
  template <class T>
  void couple(In<T> from, End<In<T>> to) {
    add_coupling({own, from.number, to.part, to.port.number});
  }
  /// To one of this model's own outputs.
  template <class T>
  void couple(End<Out<T>> from, Out<T> to) {
    add_coupling({from.part, from.port.number, own, to.number});
  }

 private:
  friend struct detail::Flat;
  static constexpr std::uint32_t own = ~std::uint32_t{0};
  struct Component {
    const detail::Behaviour* behaviour;
    detail::Box atomic;
    std::shared_ptr<const Coupled> nested;
  };
  struct Coupling {
    std::uint32_t from, from_port, to, to_port;
  };

  Part add_part(Component component);
  void add_coupling(const Coupling& coupling);

  std::vector<Component> parts_;
  std::vector<Coupling> couplings_;
};

/// A coupled model, flattened and cut into partitions of consecutive atomic models, which are its LPs.
class Model {
 public:
  static constexpr bool incremental = true;

  /// The engine's.
  struct State {
    using HasPlainParts = void;

    struct Slot {
      detail::Box atomic;
      Time last = 0;
      Time next = never;

      template <class Archive>
      void serialize(Archive& archive) {
        archive(atomic, last, next);
      }
    };
    std::vector<Slot> slots;
    std::set<std::pair<Time, std::uint32_t>> agenda;
    std::map<Time, EventHandle> alarms;
    std::vector<detail::Item> inbox;
    bool collected = false;
    detail::LatestJournal journal;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(slots, agenda, alarms, inbox, collected);
    }
  };
  struct Message {
    enum class Kind : std::uint8_t { collect, deliver, transition, print, fail } kind = Kind::collect;
    std::vector<detail::Item> items;

    template <class Archive>
    void serialize(Archive& archive) {
      archive(kind, items);
    }
  };

  /// With `partition` 1 each atomic model is an LP, as in plain Time Warp; 0 chooses from their number.
  explicit Model(const Coupled& top, std::size_t partition = 0);
  Model() : Model(Coupled()) {}

  /// Refuses a checkpoint, and turns balancing off, if some atomic model cannot be serialized.
  void prepare(Options& options) const;
  std::string parameters() const;

  LpId size() const { return topology().size(); }
  const Topology& topology() const;
  void init(State& state, Context<Message>& ctx) const;
  void handle(State& state, const Message& message, Context<Message>& ctx) const;
  void finish(const State& state, Context<Message>& ctx) const;
  static std::uint64_t fingerprint(const Message& message);

 private:
  std::shared_ptr<const detail::Flat> flat_;
};

}  // namespace warpline::devs
