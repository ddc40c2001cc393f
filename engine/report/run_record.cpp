#include "engine/report/run_record.hpp"

#include <algorithm>

#include "engine/results/fields.hpp"
#include "engine/results/units.hpp"

namespace warpline::detail {
namespace {

template <class Archive>
void archive_fields(Archive& archive, WorkerRecord& worker) {
  archive_portable(archive, worker.costs);
  archive(worker.committed, worker.executed, worker.pressed_seconds, worker.readings, worker.busiest_lps,
          worker.undone_by_worker);
}

}  // namespace

double WorkerRecord::total_seconds() const {
  double total = 0;
  for (const CostField& field : cost_fields) total += costs.*field.member;
  return total;
}

double WorkerRecord::useful_seconds() const {
  return (costs.event_execution + costs.scheduling + costs.state_saving) * committed / std::max(executed, 1.0);
}

std::vector<WorkerRecord> gather_workers(std::span<const std::unique_ptr<Runner>> runners, double started) {
  constexpr std::size_t listed_lps = 10;
  Node& node = runners.front()->node;
  std::vector<Bytes> to_each(node.ranks);
  ByteWriter writer(to_each.data());
  for (const auto& runner : runners) {
    const Profile& profile = runner->profile;
    WorkerRecord worker{runner->sampled_costs,
                        static_cast<double>(runner->counts.committed_events),
                        static_cast<double>(runner->counts.executed_events),
                        profile.pressed_seconds,
                        profile.readings,
                        {},
                        profile.undone_by_worker};
    for (Profile::Reading& reading : worker.readings) reading.seconds -= started;
    for (const auto& [lp, seconds] : profile.lp_seconds) worker.busiest_lps.emplace_back(seconds, lp);
    std::sort(worker.busiest_lps.rbegin(), worker.busiest_lps.rend());
    worker.busiest_lps.resize(std::min(worker.busiest_lps.size(), listed_lps));
    archive_fields(writer, worker);
  }
  std::vector<WorkerRecord> workers;
  for (std::string_view rest : node.platform.transport().exchange(std::move(to_each))) {
    for (ByteReader reader(rest); !rest.empty();) archive_fields(reader, workers.emplace_back());
  }
  return workers;
}

std::vector<std::string> diagnose(const RunRecord& run) {
  const Statistics& stats = *run.statistics;
  const auto workers = static_cast<double>(run.workers.size());
  double total = 0;
  double useful = 0;
  double pressed = 0;
  for (const WorkerRecord& worker : run.workers) {
    total += worker.total_seconds();
    useful += worker.useful_seconds();
    pressed += worker.pressed_seconds;
  }
  const auto busiest = std::max_element(run.workers.begin(), run.workers.end(), [](const auto& a, const auto& b) {
    return a.useful_seconds() < b.useful_seconds();
  });
  const auto percent = [&](double seconds) { return 100 * seconds / total; };
  const double undone =
      100 * static_cast<double>(stats.rolled_back_events) / std::max(static_cast<double>(stats.executed_events), 1.0);
  const bool parallel = workers > 1 && stats.sync != Sync::sequential;

  std::vector<std::string> findings;
  if (stats.stop_reason == StopReason::out_of_memory || pressed > 0.1 * total) {
    findings.push_back(
        fmt::format("Memory limits this run: it used {} of a budget of {}, and {} messages were sent back. "
                    "Raise --memory, or narrow --window.",
                    describe_bytes(static_cast<std::int64_t>(stats.peak_memory_bytes)),
                    describe_bytes(static_cast<std::int64_t>(stats.memory_budget_bytes)), stats.sendbacks));
  }
  if (total < 0.02) {
    findings.emplace_back("The run was too short to tell where its time went.");
    return findings;
  }
  // A worker with little to do runs ahead and is rolled back, so imbalance is the cause where both show.
  const double excess = busiest->useful_seconds() * workers / std::max(useful, 1e-9);
  if (parallel && excess > 1.4 && busiest->useful_seconds() > 0.5 * busiest->total_seconds() &&
      stats.costs.idle + undone / 100 * total > 0.1 * total) {
    findings.push_back(fmt::format("Load imbalance limits this run: worker {} did {:.1f} times the mean work. {}",
                                   busiest - run.workers.begin(), excess,
                                   run.options->balance ? "Split the busiest LPs, or try another --placement."
                                                        : "Try --balance on, or --placement round-robin."));
  }
  if (undone > 25) {
    findings.push_back(
        fmt::format("Rollbacks limit this run: {:.0f}% of the events that ran were undone. Try {}a placement "
                    "that keeps talking LPs together, or --sync lbts if the model has lookahead.",
                    undone, run.options->window ? "--window auto, " : ""));
  }
  if (findings.empty() && parallel && percent(stats.costs.idle + stats.costs.gvt + stats.costs.communication) > 40) {
    findings.push_back(
        fmt::format("Synchronisation limits this run: workers spent {:.0f}% of their time waiting or "
                    "talking. Try fewer workers; --critical-path shows how many the model can use.",
                    percent(stats.costs.idle + stats.costs.gvt + stats.costs.communication)));
  }
  if (percent(stats.costs.state_saving + stats.costs.coasting_forward) > 25) {
    findings.push_back(fmt::format("State saving takes {:.0f}% of the time. Try --state-saving periodic, or ctx.save.",
                                   percent(stats.costs.state_saving + stats.costs.coasting_forward)));
  }
  if (findings.empty()) {
    findings.push_back(
        fmt::format("The events themselves limit this run: their handlers take {:.0f}% of the time and "
                    "scheduling them {:.0f}%. Try more workers, or profile the handlers.",
                    percent(stats.costs.event_execution), percent(stats.costs.scheduling)));
  }
  return findings;
}

}  // namespace warpline::detail
