// A partition's part in one round of an instant. Values within the partition pass through a queue that lives for that
// round, and have no antimessages.
#pragma once

#include "models/devs/journal.hpp"

namespace warpline::devs::detail {

/// A round takes two steps of the engine. In the first the imminent models' outputs go to other partitions; in the
/// second all have arrived, and each model makes one transition. Those two return the event for the partition's next
/// step, if it has one in this instant.
class Slice {
 public:
  using State = Model::State;
  using Message = Model::Message;

  Slice(const Flat& flat, State& state, Context<Message>& ctx)
      : flat_(flat), state_(state), ctx_(ctx), first_(static_cast<std::uint32_t>(ctx.self() * flat.partition)) {}

  void start();
  EventHandle collect();
  void deliver(const std::vector<Item>& items);
  EventHandle transition();

 private:
  State::Slot& slot(std::uint32_t id) { return state_.slots[id - first_]; }
  void* atomic(std::uint32_t id) { return slot(id).atomic.open(flat_.members[id].behaviour->value); }
  std::vector<std::uint32_t> imminent() const;
  template <class Take>
  void route_outputs(std::uint32_t id, Take take);
  void set_alarm(Time time, const EventHandle& alarm);
  void schedule(std::uint32_t id);

  const Flat& flat_;
  State& state_;
  Context<Message>& ctx_;
  std::uint32_t first_;
};

}  // namespace warpline::devs::detail
