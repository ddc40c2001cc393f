#include "engine/experiment/conduct.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/task_arena.h>

#include <cfenv>
#include <set>

#include "engine/base/clock.hpp"
#include "engine/base/tuning.hpp"
#include "engine/experiment/collector.hpp"
#include "engine/experiment/runner.hpp"
#include "engine/faults/trap.hpp"
#include "engine/job/agreement.hpp"
#include "engine/job/settings.hpp"
#include "engine/results/fields.hpp"
#include "engine/results/warning.hpp"
#include "engine/transport/together.hpp"
#include "warpline/detail/engine.hpp"

namespace warpline {

template <class Archive>
void serialize(Archive& archive, Estimate& estimate) {
  archive(estimate.mean, estimate.half_width, estimate.runs);
}

template <class Archive>
void serialize(Archive& archive, Scenario& scenario) {
  archive(scenario.parameters, scenario.replications, scenario.estimates, scenario.differences);
}

template <class Archive>
void serialize(Archive& archive, ExperimentResult& result) {
  Statistics& all = result.statistics;
  archive(result.scenarios, all.stop_reason, all.signal, all.digest);
  for (const detail::CountField& field : detail::count_fields) archive(all.*field.member);
}

}  // namespace warpline

namespace warpline::detail {
namespace {

class Conductor {
 public:
  Conductor(Transport& transport, Options options) : transport_(transport), options_(std::move(options)) {}

  void set_up(const ModelSource& source, const ModelFlags& flags, const Experiment& experiment,
              const std::string& program) {
    together(transport_, [&] {
      check_options(options_);
      design_.emplace(experiment, flags, options_);
    });
    require_same_terms(transport_, terms(flags));
    neighbours_ = Neighbours::meet(transport_);
    if (options_.memory == 0) options_.memory = default_budget(neighbours_.memory_share());
    if (options_.threads == 0 && options_.sync == Sync::sequential) options_.threads = 1;
    if (options_.threads == 0) options_.threads = neighbours_.plan_threads(read_cores(), 0).threads;
    options_.pin = options_.pin && transport_.ranks() == 1;
    const std::uint64_t own_runs = (design_->runs() + transport_.ranks() - 1) / transport_.ranks();
    slots_ = static_cast<unsigned>(std::min<std::uint64_t>(options_.threads, own_runs));
    runner_.emplace(source, flags, *design_, options_, program, neighbours_, slots_);

    std::vector<Identity> identities;
    std::set<std::string> warned;
    together(transport_, [&] {
      for (std::uint64_t scenario = 0; scenario < design_->scenarios(); ++scenario) {
        Runner::Checked checked = runner_->check(scenario);
        if (scenario == 0) layout_ = checked.terms;
        for (const std::string& warning : checked.warnings) {
          if (warned.insert(warning).second) print_warning(options_, transport_.rank(), warning);
        }
        identities.push_back(std::move(checked.identity));
      }
    });
    require_same_terms(transport_,
                       {{"the model", layout_.model}, {"the model's parameters", identities.front().parameters}});
    together(transport_, [&] {
      if (transport_.rank() == 0) collector_.emplace(*design_, options_, std::move(identities), transport_);
    });
  }

  // Ranks meet after each wave of runs, and the waves grow until those meetings are rare. One rank needs only one.
  void run() {
    std::uint64_t wave =
        transport_.ranks() == 1 ? design_->runs() : greatest_over_ranks(transport_, slots_) * transport_.ranks();
    RunCollector::Verdict verdict;
    while (!(verdict = share_verdict()).is_over) {
      const double start = monotonic_seconds();
      std::vector<Bytes> to_each(transport_.ranks());
      run_wave(verdict, std::min(verdict.next + wave, design_->runs()), to_each.front());
      const bool is_small = to_each.front().size() < tuning::largest_wave_bytes;
      for (std::string_view rest : transport_.exchange(std::move(to_each))) {
        while (!rest.empty()) collector_->add(take_archived<RunSummary>(rest));
      }
      if (!on_any_rank(transport_, !is_small || monotonic_seconds() - start > tuning::seconds_for_a_wave)) wave *= 2;
    }
    // How far past the last run that counts the others went depends on the layout, and the files must not.
    for (const auto& [run, folder] : new_folders_) {
      if (std::error_code error; run >= verdict.first_unwanted) std::filesystem::remove_all(folder, error);
    }
  }

  ExperimentResult close() {
    layout_.sync = options_.sync;
    layout_.threads = options_.threads;
    layout_.ranks = transport_.ranks();
    layout_.wall_seconds = monotonic_seconds() - started_;
    ExperimentResult result{layout_, {}};
    together(transport_, [&] {
      if (collector_) result = collector_->close(layout_);
    });
    const Bytes bytes = first_over_ranks(transport_, collector_ ? to_bytes(result) : "");
    std::string_view rest = bytes;
    if (ByteReader reader(rest); !collector_) reader(result);
    return result;
  }

 private:
  Terms terms(const ModelFlags& flags) const {
    const Experiment& experiment = design_->experiment();
    Terms terms = flags.values();
    terms.insert(terms.begin(), {"the kind of job", "an experiment"});
    terms.emplace_back("--replications", fmt::to_string(experiment.replications));
    for (const auto& [flag, values] : experiment.sweeps)
      terms.emplace_back("--sweep " + flag, fmt::to_string(fmt::join(values, ",")));
    terms.insert(terms.end(), {{"--seed", fmt::to_string(options_.seed)},
                               {"--end", fmt::to_string(options_.end)},
                               {"--warm-up", fmt::to_string(options_.warm_up)}});
    return terms;
  }

  RunCollector::Verdict share_verdict() {
    const Bytes bytes = first_over_ranks(transport_, collector_ ? to_bytes(collector_->verdict()) : "");
    std::string_view rest = bytes;
    return take_archived<RunCollector::Verdict>(rest);
  }

  /// This rank's runs from the verdict's next up to `end`. Rank 0 collects its own at once, and the others add theirs
  /// to `finished`.
  void run_wave(const RunCollector::Verdict& verdict, std::uint64_t end, Bytes& finished) {
    struct Made {
      RunSummary summary;
      std::filesystem::path new_folder;
    };
    std::atomic<bool> is_over{false};
    std::uint64_t next = verdict.next + transport_.rank();
    const auto choose = [&](tbb::flow_control& flow) {
      while (std::ranges::binary_search(verdict.done_early, next)) next += transport_.ranks();
      if (next >= end || is_over) flow.stop();
      return std::exchange(next, next + transport_.ranks());
    };
    femode_t floating_point_mode;
    fegetmode(&floating_point_mode);
    const auto make = [&](std::uint64_t run) {
      fesetmode(&floating_point_mode);
      std::optional<Containment> containment;
      if (options_.containment) containment.emplace();
      const std::filesystem::path folder = std::filesystem::path(options_.output_dir) / design_->folder(run);
      std::error_code error;
      const bool was_there = std::filesystem::exists(folder, error);
      Made made;
      // A model's own parallel loop must not pick up another run while it waits.
      tbb::this_task_arena::isolate([&] { made.summary = runner_->run(run, started_ + options_.time_limit); });
      if (!was_there && std::filesystem::exists(folder, error)) made.new_folder = folder;
      if (made.summary.status != 0) is_over = true;
      return made;
    };
    const auto collect = [&](Made made) {
      if (!made.new_folder.empty()) new_folders_.emplace_back(made.summary.run, made.new_folder);
      if (!collector_) return void(finished += to_bytes(made.summary));
      collector_->add(std::move(made.summary));
      if (collector_->is_over()) is_over = true;
    };
    const tbb::global_control workers(tbb::global_control::max_allowed_parallelism, std::max(slots_, options_.threads));
    const tbb::global_control stacks(tbb::global_control::thread_stack_size, stack_bytes_for(slots_));
#ifdef __SANITIZE_THREAD__  // which cannot see into oneTBB
    const tbb::global_control alone(tbb::global_control::max_allowed_parallelism, 1);
#endif
    tbb::task_arena(static_cast<int>(slots_)).execute([&] {
      tbb::parallel_pipeline(tuning::runs_held_per_slot * slots_,
                             tbb::make_filter<void, std::uint64_t>(tbb::filter_mode::serial_in_order, choose) &
                                 tbb::make_filter<std::uint64_t, Made>(tbb::filter_mode::parallel, make) &
                                 tbb::make_filter<Made, void>(tbb::filter_mode::serial_in_order, collect));
    });
  }

  Transport& transport_;
  Options options_;
  double started_ = monotonic_seconds();
  std::optional<Design> design_;
  Neighbours neighbours_;
  unsigned slots_ = 1;
  std::optional<Runner> runner_;
  std::optional<RunCollector> collector_;  // on rank 0
  Statistics layout_;
  std::vector<std::pair<std::uint64_t, std::filesystem::path>> new_folders_;  // that runs have made for their files
};

}  // namespace

ExperimentResult conduct(const ModelSource& source, const ModelFlags& flags, const Experiment& experiment,
                         Options options, const std::string& program) {
  const std::unique_ptr<Transport> transport = make_transport(options);
  // The signal handlers then stay for all runs.
  std::optional<Containment> containment;
  if (options.containment) containment.emplace();
  Conductor conductor(*transport, std::move(options));
  transport->note(Transport::Activity::running);
  try {
    conductor.set_up(source, flags, experiment, program);
    conductor.run();
    ExperimentResult result = conductor.close();
    transport->note(Transport::Activity::over);
    return result;
  } catch (const Error&) {
    transport->note(Transport::Activity::paused);
    throw;
  }
}

ExperimentResult run_experiment(const ModelSource& source, const Experiment& experiment, const Options& options) {
  return conduct(source, ModelFlags(source, source.model), experiment, options, {});
}

}  // namespace warpline::detail
