#include "engine/timewarp/coordinator.hpp"

namespace warpline::detail {

Coordinator::Coordinator(Node& node, const Segment& segment, Account& account)
    : segment_(segment), referee_(segment.cut, Usage::of(node.ledger)), rounds_(node.threads(), referee_.verdict()) {
  if (node.ranks > 1) gateway_.emplace(node, account);
}

void Coordinator::poll(double now) {
  std::optional<Summary> summary;
  if (!asking_ranks_) {
    summary = rounds_.collect(lines_);
    if (!summary) return;
    summary->pause |= segment_.wants_pause(now);
    summary->review = now >= segment_.review_at && (summary->review || !segment_.review_only_if_wasteful);
    if (gateway_) {
      gateway_->begin_round(*summary, lines_);
      gateway_->flush();
      asking_ranks_ = true;
    }
  }
  if (asking_ranks_) {
    summary = gateway_->poll_round(lines_);
    if (!summary) return;
    asking_ranks_ = false;
  }
  referee_.judge(*summary);
  rounds_.publish(referee_.verdict());
  segment_.output.write(lines_);
  segment_.output.tick(now, referee_.verdict().gvt.time, summary->committed);
}

}  // namespace warpline::detail
