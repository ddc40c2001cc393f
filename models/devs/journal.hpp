// Lightweight Time Warp's state saving: one copy of an atomic model in an instant, however many transitions it makes.
#pragma once

#include "models/devs/flat.hpp"

namespace warpline::devs::detail {

/// The context of atomic models. It makes a stop wait for the other partitions' transitions of its step, so that their
/// sizes do not matter.
class AtomicContext : public BasicContext {
 public:
  explicit AtomicContext(const BasicContext& ctx) : BasicContext(ctx) { activation_.stops_after_step = true; }

  warpline::detail::Activation& activation() { return activation_; }
  using BasicContext::defer;
};

struct Transition {
  std::uint32_t slot;
  bool is_imminent;
  Time elapsed;
  std::span<const Item> inputs;
};

/// The paper rolls back whole instants. Here a straggler can come between two rounds of one, so the journal also logs
/// the inputs since the copies, and repeats the transitions that stand. The undos of its rounds keep it alive.
class Journal {
 public:
  /// Call before a round's transitions. Null if the round will never be undone.
  static Journal* begin_round(Model::State& state, std::span<const Flat::Member> members, AtomicContext& ctx);
  /// Makes one of them.
  void run(const Transition& transition, AtomicContext& ctx);

  Journal(Model::State& state, std::span<const Flat::Member> members, Time instant)
      : state_(state), members_(members), instant_(instant) {}

  static void transit(const Flat::Member& member, Box& box, const Transition& transition, AtomicContext& ctx) {
    ctx.activation().atomic_model = member.id;
    member.behaviour->transition(box.open(member.behaviour->value), transition.is_imminent, transition.elapsed,
                                 Bag(transition.inputs), ctx);
  }

 private:
  struct Round {
    warpline::detail::Event event;
    std::size_t log_start;
    std::size_t copies_start;
  };
  struct Copy {
    std::uint32_t slot;
    Box before;
  };

  void add(const Transition& transition, AtomicContext& ctx);
  void undo_round(warpline::detail::Activation& activation, warpline::detail::Fate fate);
  std::size_t repeat(warpline::detail::Activation& activation);

  Model::State& state_;
  std::span<const Flat::Member> members_;
  Time instant_;
  std::vector<Round> rounds_;
  std::vector<Copy> copies_;
  Bytes log_;
  std::vector<std::uint32_t> undone_;  // the slots whose transitions the present rollback has undone
  bool is_open_ = true;                // the next round of this instant may join
};

}  // namespace warpline::devs::detail
