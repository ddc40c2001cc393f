#include "engine/timewarp/flow_control.hpp"

#include <algorithm>
#include <map>

namespace warpline::detail {

void FlowControl::relieve(const GvtResult& result) {
  if (result.gvt.time >= hold_) hold_ = never;
  const Process& process = worker_.process;
  if (++rounds_since_search_ < tuning::rounds_between_sendbacks || process.conservative() || process.options.risk_free)
    return;
  if (pressure_of(Usage::of(process.budget)) < Pressure::high) return;
  // A search visits every pending event, so new arrivals must pay for it.
  if (router_.events_received() - received_at_last_search_ <=
      worker_.pending.size() / tuning::events_searched_per_arrival)
    return;
  received_at_last_search_ = router_.events_received();
  rounds_since_search_ = 0;
  send_back(result.gvt.time);
}

void FlowControl::send_back(Time gvt) {
  std::vector<Sendback> returnable;
  worker_.pending.for_each([&](const Event* event) {
    const Key& key = event->key;
    if (event->status == Status::pending && key.role() == Role::message && key.send_time > std::max(gvt, 0.0) &&
        worker_.process.layout.owner(key.sender) != worker_.id) {
      returnable.push_back({key.send_time, key.sender});
    }
  });
  const std::size_t count = (returnable.size() + 3) / 4;
  const auto end = returnable.begin() + static_cast<std::ptrdiff_t>(count);
  std::nth_element(returnable.begin(), end, returnable.end(),
                   [](const auto& a, const auto& b) { return a.send_time > b.send_time; });

  // Returning a sender's earliest takes its later ones along.
  std::map<LpId, Time> earliest;
  std::for_each(returnable.begin(), end, [&](const Sendback& message) {
    Time& time = earliest.try_emplace(message.sender, never).first->second;
    time = std::min(time, message.send_time);
  });
  for (const auto& [sender, send_time] : earliest) router_.send_back({send_time, sender});
  worker_.counts.sendbacks += count;
}

void FlowControl::handle_sendbacks(std::vector<Sendback>& sendbacks) {
  for (const auto& [send_time, sender] : sendbacks) {
    time_warp_.undo_from(static_cast<Lp>(sender), Key::start_of(send_time));
    hold_ = std::min(hold_, send_time);
  }
  sendbacks.clear();
}

}  // namespace warpline::detail
