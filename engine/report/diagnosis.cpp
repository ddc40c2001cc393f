#include "engine/report/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/base/units.hpp"
#include "sched/placement/balancer.hpp"

namespace warpline::detail {
namespace {

class Diagnosis {
 public:
  explicit Diagnosis(const RunRecord& run) : run_(run), stats_(*run.statistics), options_(*run.options) {
    for (const WorkerRecord& worker : run.workers) {
      total_ += worker.total_seconds();
      useful_.push_back(worker.useful_seconds());
      short_of_memory_ += worker.short_of_memory_seconds;
    }
  }

  std::vector<std::string> findings() const {
    std::vector<std::string> all;
    const auto add = [&](std::string finding) {
      if (!finding.empty()) all.push_back(std::move(finding));
    };
    add(memory());
    if (total_ < tuning::seconds_to_diagnose) {
      add("The run was too short to tell where its time went.");
      return all;
    }
    add(fallback());
    add(load_imbalance());
    add(rollbacks());
    if (all.empty()) add(synchronisation());
    add(state_saving());
    if (all.empty()) add(events());
    return all;
  }

  bool gained_little() const {
    const double useful = std::accumulate(useful_.begin(), useful_.end(), 0.0);
    const double speedup = (useful - (1 - wasted()) * stats_.costs.state_saving) / longest_seconds();
    return is_parallel() && longest_seconds() >= tuning::seconds_to_advise &&
           (speedup < tuning::doubtful_speedup || has_fallen_back());
  }

 private:
  bool is_parallel() const { return run_.workers.size() > 1 && stats_.sync != Sync::sequential; }
  bool has_fallen_back() const { return 2 * stats_.fallback_events > stats_.executed_events; }
  double percent(double seconds) const { return 100 * seconds / total_; }
  double wasted() const { return waste(stats_.rolled_back_events, stats_.executed_events); }
  double longest_seconds() const {
    double longest = 1e-9;
    for (const WorkerRecord& worker : run_.workers) longest = std::max(longest, worker.total_seconds());
    return longest;
  }

  /// What would let more events run without saving.
  std::string more_safe_events() const {
    const Circumstances& found = run_.circumstances;
    if (options_.speculate == Speculate::always && options_.sync == Sync::optimistic) {
      return "Leave --speculate, --window and the rollback methods at their defaults, so that safe events save "
             "nothing.";
    }
    if (!found.can_restore) {
      return "No event could skip saving, for want of a restore point: that needs states that can be copied whole, "
             "and room in --memory.";
    }
    if (found.lookahead == 0) return "Give sends between LPs a least delay, or put LPs that act at once in one LP.";
    if (stats_.least_delay == never) return "Make the model larger.";
    return fmt::format("Lengthen the least delay between LPs, now {:.3g}, or make the model larger.",
                       std::min(stats_.least_delay, found.lookahead));
  }

  std::string memory() const {
    if (stats_.stop_reason != StopReason::out_of_memory && short_of_memory_ <= tuning::notable_share * total_)
      return {};
    return fmt::format(
        "Memory limits this run: it used {} of a budget of {}, and {} messages were sent back. Raise --memory{}.",
        describe_bytes(static_cast<std::int64_t>(stats_.peak_memory_bytes)),
        describe_bytes(static_cast<std::int64_t>(stats_.memory_budget_bytes)), stats_.sendbacks,
        options_.window ? ", or narrow --window" : "");
  }

  std::string fallback() const {
    if (!has_fallen_back()) return {};
    const double share =
        100 * static_cast<double>(stats_.fallback_events) / static_cast<double>(stats_.executed_events);
    return fmt::format("One thread was faster, and ran {:.0f}% of the events: {}", share,
                       run_.circumstances.cores_are_shared
                           ? "the workers had to share their cores. Free the cores, or lower --threads."
                           : "too little happens at once to pay for keeping workers in step. " + more_safe_events());
  }

  // A worker with little to do runs ahead and is rolled back, so imbalance is the cause where both show.
  std::string load_imbalance() const {
    const auto busiest = static_cast<std::size_t>(std::max_element(useful_.begin(), useful_.end()) - useful_.begin());
    const double excess = imbalance(useful_, useful_.size());
    if (!is_parallel() || has_fallen_back() || excess <= tuning::gross_imbalance ||
        2 * useful_[busiest] <= run_.workers[busiest].total_seconds() ||
        stats_.costs.idle / total_ + wasted() <= tuning::notable_share) {
      return {};
    }
    return fmt::format("Load imbalance limits this run: worker {} did {:.1f} times the mean work. {}", busiest, excess,
                       options_.balance ? "Split the busiest LPs." : "Try --balance on.");
  }

  std::string rollbacks() const {
    if (wasted() <= tuning::high_waste) return {};
    return fmt::format(
        "Rollbacks limit this run: {:.0f}% of the events that ran were undone. Try {}a placement that keeps talking "
        "LPs together.",
        100 * wasted(), options_.window ? "--window auto, or " : "");
  }

  std::string synchronisation() const {
    const double seconds = stats_.costs.idle + stats_.costs.gvt + stats_.costs.communication;
    if (!is_parallel() || seconds <= tuning::dominant_share * total_) return {};
    return fmt::format("Synchronisation limits this run: workers spent {:.0f}% of their time waiting or talking. {}",
                       percent(seconds), more_safe_events());
  }

  std::string state_saving() const {
    const double seconds = stats_.costs.state_saving + stats_.costs.coasting_forward;
    if (seconds <= tuning::dominant_share * total_) return {};
    const bool copies = options_.state_saving == StateSaving::copy || options_.state_saving == StateSaving::periodic;
    return fmt::format("State saving limits this run: it takes {:.0f}% of the time. {}{}", percent(seconds),
                       more_safe_events(), copies ? " Or save only what changes, with ctx.save." : "");
  }

  std::string events() const {
    return fmt::format(
        "The events themselves limit this run: their handlers take {:.0f}% of the time and scheduling them {:.0f}%. "
        "Try more workers, or profile the handlers.",
        percent(stats_.costs.event_execution), percent(stats_.costs.scheduling));
  }

  const RunRecord& run_;
  const Statistics& stats_;
  const Options& options_;
  std::vector<double> useful_;
  double total_ = 0;
  double short_of_memory_ = 0;
};

}  // namespace

std::vector<std::string> diagnose(const RunRecord& run) { return Diagnosis(run).findings(); }

std::string advise(const RunRecord& run) {
  const Diagnosis diagnosis(run);
  return diagnosis.gained_little() ? diagnosis.findings().front() : "";
}

}  // namespace warpline::detail
