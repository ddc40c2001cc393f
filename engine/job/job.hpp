// A whole run as one rank sees it: set-up, then segments between quiescent cuts, then the end.
#pragma once

#include <memory>
#include <optional>

#include "engine/checkpoint/checkpoints.hpp"
#include "engine/checkpoint/folder.hpp"
#include "engine/job/driver.hpp"
#include "engine/job/rescue.hpp"
#include "engine/lps/outside_events.hpp"
#include "engine/report/film.hpp"

namespace warpline::detail {

/// All ranks make the same calls, and reach the same decisions from the same totals, so all throw the same Error.
class Job {
 public:
  Job(ModelOps model, Options options, std::unique_ptr<Platform> platform);

  /// Checks the options, and runs init or resumes.
  void start();
  bool run_until(Time time);
  void finish();
  void gather_states();
  void send_at(LpId to, Time time, Priority priority, const std::function<void(void*)>& construct);
  Time next_event_time();
  /// For a job that will never be destroyed.
  void abandon() { rescue_.reset(); }

  const Statistics& statistics() const { return statistics_; }
  const std::string& advice() const { return advice_; }
  unsigned rank() const { return platform_->transport().rank(); }
  bool holds(LpId lp) const { return lp < model_.size && population_->holds(static_cast<Lp>(lp)); }
  void* state(LpId lp);
  bool is_closed() const { return closed_; }
  Platform& platform() { return *platform_; }

 private:
  void set_up();
  void take_checkpoint_folder();
  void require_written();
  void advance(Time goal);
  void checkpoint();
  void drop_retracted();
  void write_lines_of_all_lps();
  void publish_statistics();
  void close();

  ModelOps model_;
  Options options_;
  std::unique_ptr<Platform> platform_;
  double started_;
  std::optional<Process> process_;
  std::unique_ptr<FolderLock> folder_lock_;
  std::optional<Output> output_;
  std::optional<Population> population_;
  std::optional<Driver> driver_;
  std::optional<Checkpoints> checkpoints_;
  std::optional<Film> film_;
  std::optional<Rescue> rescue_;

  OutsideEvents outside_;
  Totals totals_;
  Statistics statistics_;
  std::string advice_;
  Time reached_ = 0;  // every event before it has committed
  double checkpointed_at_ = 0;
  bool states_exposed_ = false;
  bool closed_ = false;
};

}  // namespace warpline::detail
