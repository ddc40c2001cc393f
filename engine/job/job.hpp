// A whole run as one rank sees it: set-up, then segments between quiescent cuts, then the end.
#pragma once

#include <memory>
#include <optional>

#include "engine/job/population.hpp"
#include "engine/job/totals.hpp"
#include "engine/timewarp/parallel_kernel.hpp"

namespace warpline::detail {

/// All ranks make the same calls, and reach the same decisions from the same totals, so all throw the same Error.
class Job {
 public:
  Job(ModelOps model, Options options, std::unique_ptr<Platform> platform);

  /// Runs init.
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
  void agree_on(const std::optional<std::string>& shortage);
  void check_room_for_states();
  bool is_sequential() const;
  void run_segment(const Key& cut);
  std::optional<Usage> run_kernel(const Segment& segment);
  std::optional<Ending> local_ending(const std::optional<Usage>& shortage) const;
  void write_lines_of_all_lps();
  void rebuild_states();
  void take_stock(const std::optional<Ending>& ending = std::nullopt);
  void publish_statistics();
  void close();
  [[noreturn]] void die(const Ending& crash);
  void warn(std::string_view text) const;

  ModelOps model_;
  Options options_;
  std::unique_ptr<Platform> platform_;
  double started_;
  std::optional<Node> node_;
  std::optional<Output> output_;
  std::optional<Population> population_;
  ParallelKernel parallel_;

  Totals totals_;
  Statistics statistics_;
  Time reached_ = 0;  // every event before it has committed
  bool states_exposed_ = false;
  bool closed_ = false;
};

}  // namespace warpline::detail
