#include "engine/report/run_record.hpp"

#include <algorithm>

#include "engine/results/fields.hpp"

namespace warpline::detail {
namespace {

template <class Archive>
void archive_fields(Archive& archive, WorkerRecord& worker) {
  archive_portable(archive, worker.costs);
  archive(worker.committed, worker.executed, worker.short_of_memory_seconds, worker.readings, worker.busiest_lps,
          worker.undone_by_worker);
}

void keep_greatest(std::map<unsigned, std::uint64_t>& counts, std::size_t most) {
  if (counts.size() <= most) return;
  std::vector<std::pair<unsigned, std::uint64_t>> all(counts.begin(), counts.end());
  std::ranges::sort(all, std::greater<>(), &std::pair<unsigned, std::uint64_t>::second);
  counts = {all.begin(), all.begin() + static_cast<std::ptrdiff_t>(most)};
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

std::vector<WorkerRecord> gather_workers(WorkerStates states, double started) {
  constexpr std::size_t listed_lps = 10;
  Process& process = states.front()->process;
  std::vector<Bytes> to_each(process.ranks);
  ByteWriter writer(to_each.data());
  for (const auto& state : states) {
    const Profile& profile = state->profile;
    WorkerRecord worker{state->costs(),
                        static_cast<double>(state->committed.events),
                        static_cast<double>(state->executed_events()),
                        profile.short_of_memory_seconds,
                        profile.readings,
                        {},
                        profile.undone_by_worker};
    const std::size_t share = std::max<std::size_t>(tuning::most_gathered_readings / process.workers(), 2);
    while (worker.readings.size() > share) thin_out(worker.readings);
    keep_greatest(worker.undone_by_worker, share);
    for (Profile::Reading& reading : worker.readings) reading.seconds -= started;
    for (const auto& [lp, seconds] : profile.lp_seconds) worker.busiest_lps.emplace_back(seconds, lp);
    std::sort(worker.busiest_lps.rbegin(), worker.busiest_lps.rend());
    worker.busiest_lps.resize(std::min(worker.busiest_lps.size(), listed_lps));
    archive_fields(writer, worker);
  }
  std::vector<WorkerRecord> workers;
  for (std::string_view rest : process.platform.transport().exchange(std::move(to_each))) {
    for (ByteReader reader(rest); !rest.empty();) archive_fields(reader, workers.emplace_back());
  }
  return workers;
}

}  // namespace warpline::detail
