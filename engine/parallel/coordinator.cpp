#include "engine/parallel/coordinator.hpp"

namespace warpline::detail {

Coordinator::Coordinator(Process& process, const Segment& segment, Account& account)
    : segment_(segment),
      control_(segment.cut, Usage::of(process.budget)),
      rounds_(segment.strategy.threads, control_.result()) {
  if (process.ranks > 1) gateway_.emplace(process, account);
}

void Coordinator::poll(double now) {
  std::optional<GvtReport> report;
  if (!asking_ranks_) {
    report = rounds_.collect(lines_);
    if (!report) return;
    report->pause |= segment_.wants_pause(now);
    report->review |= now >= segment_.review_at;
    if (gateway_) {
      gateway_->begin_round(*report, lines_);
      gateway_->flush();
      asking_ranks_ = true;
      asked_at_ = now;
    }
  }
  if (asking_ranks_) {
    report = gateway_->poll_round(lines_);
    if (!report) return;
    asking_ranks_ = false;
    latency_ = std::min(latency_, now - asked_at_);
  }
  control_.conclude_round(*report);
  rounds_.publish(control_.result());
  segment_.output.write(lines_);
  segment_.output.tick(now, control_.result().gvt.time, report->committed);
}

}  // namespace warpline::detail
