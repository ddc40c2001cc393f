#include "gvt/node_gvt.hpp"

namespace warpline::detail {

std::optional<Summary> NodeGvt::collect(Bytes& lines) {
  for (; collected_ < reports_.size(); ++collected_) {
    Report& report = reports_[collected_];
    if (report.round.load(std::memory_order_acquire) != round_) return std::nullopt;
    merged_.merge(report.summary);
    if (report.lines.empty()) continue;
    lines += report.lines;
    Bytes().swap(report.lines);
  }
  return merged_;
}

void NodeGvt::publish(const Verdict& verdict) {
  collected_ = 0;
  merged_ = {};
  board_.verdict = verdict;
  board_.round.store(++round_, std::memory_order_release);
}

}  // namespace warpline::detail
