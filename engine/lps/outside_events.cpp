#include "engine/lps/outside_events.hpp"

#include "engine/transport/together.hpp"

namespace warpline::detail {

Key OutsideEvents::send(Process& process, Population& population, Time now, Lp to, Time time, Priority priority,
                        const std::function<void(void* message)>& construct) {
  const bool is_first = sent_at_ == -never;
  if (std::exchange(sent_at_, now) != now) serial_ = Executor::most_serial;
  // A checkpoint may hold some that were sent at this very time.
  if (is_first && !process.options.resume.empty()) {
    for (const auto& worker : population.workers()) {
      worker->pending.for_each([&](const Event* event) {
        if (event->key.send_time == now) serial_ = std::max(serial_, event->key.as(Role::message).serial);
      });
    }
    serial_ = greatest_over_ranks(process.platform.transport(), serial_);
  }
  const Key key{time, 0, priority, to, serial_ += serial_stride, now};
  if (!population.holds(to)) return key;
  WorkerState& worker = *population.workers()[process.layout.owner(to) - process.first_worker()];
  auto* event = new (worker.events.allocate()) Event{key, nullptr, to, {Status::pending}};
  construct(const_cast<void*>(worker.events.message(*event)));
  worker.events.weigh(*event);
  worker.pending.push(event);
  return key;
}

}  // namespace warpline::detail
