// A whole run as one rank sees it: set-up, then segments between quiescent cuts, then the end.
#pragma once

#include <memory>
#include <optional>

#include "engine/checkpoint/snapshots.hpp"
#include "engine/job/governor.hpp"
#include "engine/job/population.hpp"
#include "engine/job/totals.hpp"
#include "engine/report/film.hpp"
#include "engine/sequential/critical_path.hpp"
#include "engine/timewarp/parallel_kernel.hpp"

namespace warpline::detail {

/// All ranks make the same calls, and reach the same decisions from the same totals, so all throw the same Error.
/// job.cpp takes a run forward, and job_end.cpp closes it.
class Job {
 public:
  Job(ModelOps model, Options options, std::unique_ptr<Platform> platform);

  /// Runs init, or resumes.
  void start();
  bool run_until(Time time);
  void finish();
  void gather_states();

  const Statistics& statistics() const { return statistics_; }
  unsigned rank() const { return platform_->transport().rank(); }
  bool holds(LpId lp) const { return lp < model_.size && population_->holds(static_cast<Lp>(lp)); }
  void* state(LpId lp);
  Platform& platform() { return *platform_; }

 private:
  void check_room_for_states() const;
  void require_written();
  bool is_sequential() const;
  void advance(Time goal);
  void run_segment(const Key& cut, double deadline, double review_at);
  std::optional<Usage> run_kernel(const Segment& segment);
  std::optional<Ending> local_ending(const std::optional<Usage>& shortage) const;
  void checkpoint();
  void write_lines_of_all_lps();
  void take_stock(const std::optional<Ending>& ending = std::nullopt);
  bool has_failed() const;
  void warn(std::string_view text) const;

  void rebuild_states();
  void publish_statistics();
  std::string make_report();
  void close();
  [[noreturn]] void die(const Ending& crash);

  ModelOps model_;
  Options options_;
  std::unique_ptr<Platform> platform_;
  double started_;
  std::optional<Node> node_;
  std::optional<Output> output_;
  std::optional<Population> population_;
  ParallelKernel parallel_;
  std::optional<Governor> governor_;
  std::optional<Snapshots> snapshots_;
  std::optional<Film> film_;
  std::optional<CriticalPath> critical_path_;

  Totals totals_;
  Statistics statistics_;
  Time reached_ = 0;               // every event before it has committed
  double unreviewed_seconds_ = 0;  // of running since the governor last looked
  double checkpointed_at_ = 0;
  bool states_exposed_ = false;
  bool closed_ = false;
};

}  // namespace warpline::detail
