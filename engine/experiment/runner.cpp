#include "engine/experiment/runner.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <mutex>

#include "engine/base/clock.hpp"
#include "engine/base/failure.hpp"
#include "engine/experiment/child.hpp"
#include "engine/job/job.hpp"
#include "engine/job/native_platform.hpp"
#include "engine/job/settings.hpp"
#include "engine/results/fields.hpp"

namespace warpline::detail {

Runner::Runner(const ModelSource& source, const ModelFlags& flags, const Design& design, const Options& options,
               std::string program, const Neighbours& neighbours, unsigned slots)
    : source_(source),
      flags_(flags),
      design_(design),
      options_(options),
      program_(std::move(program)),
      neighbours_(neighbours),
      slots_(slots),
      is_shared_(!source.prepares && design.experiment().sweeps.empty()) {
  if (!is_shared_ && source.copy != nullptr) {
    const std::shared_ptr<void> copy = source.copy(source.model);
    is_copied_ = ModelFlags(source, copy.get()).is_apart_from(flags);
  }
  if (is_shared_ || is_copied_) monitor_ = std::make_unique<Monitor>(neighbours);
}

Options Runner::options_for(std::uint64_t run) const {
  Options options = options_;
  options.seed = design_.seed_of(run);
  options.threads /= slots_;
  options.memory /= slots_;
  options.pin = options.pin && slots_ == 1;
  options.progress = options.resume_if_present = false;
  options.stats = options.report = options.checkpoint = options.resume = "";
  options.checkpoint_every = options.checkpoint_period = never;
  options.output_dir = (std::filesystem::path(options.output_dir) / design_.folder(run)).string();
  return options;
}

Bytes Runner::with_model(std::uint64_t run, Options options, LogLevel while_preparing, const Use& use) const {
  const auto prepare_and_use = [&](const ModelFlags& flags) {
    for (const auto& [flag, value] : design_.settings(design_.scenario_of(run))) set_flag(*flags.find(flag), value);
    const LogLevel level = std::exchange(options.log_level, std::min(options.log_level, while_preparing));
    const ModelOps model = flags.describe(options, program_);
    options.log_level = level;
    return use(model, options);
  };
  if (is_shared_) return prepare_and_use(flags_);
  if (!is_copied_) return in_child_process([&] { return prepare_and_use(flags_); }, options.interrupt);
  const std::shared_ptr<void> copy = source_.copy(source_.model);
  ModelFlags flags(source_, copy.get());
  flags.take_values(flags_);
  return prepare_and_use(flags);
}

Runner::Checked Runner::check(std::uint64_t scenario) const {
  try {
    const Bytes bytes = with_model(scenario, options_for(scenario), scenario == 0 ? LogLevel::debug : LogLevel::error,
                                   [](const ModelOps& model, Options options) {
                                     Checked checked;
                                     checked.identity = Identity::of(model, options);
                                     checked.warnings = settle_options(model, options, 1);
                                     note_terms(checked.terms, model, options);
                                     return to_bytes(checked);
                                   });
    std::string_view rest = bytes;
    return take_archived<Checked>(rest);
  } catch (const std::exception&) {
    const Error error = current_error();
    const std::string label = design_.label(scenario);
    throw_error(error.status(), label.empty() ? error.what() : fmt::format("with {}: {}", label, error.what()));
  }
}

RunSummary Runner::simulate(const ModelOps& model, Options options) const {
  RunSummary summary;
  options.output.clear();
  options.on_output = [&](std::string_view text) { summary.output += text; };
  auto job = std::make_unique<Job>(model, options, make_replication_platform(options, neighbours_, monitor_.get()));
  try {
    job->start();
    job->finish();
  } catch (const std::exception&) {
    const Error error = current_error();
    summary.status = error.status();
    summary.error =
        fmt::format("{}{}", error.what(), model.command.empty() ? "" : "\n  To repeat it: " + model.command);
  }
  const Statistics& statistics = job->statistics();
  summary.stop_reason = statistics.stop_reason;
  if (statistics.stop_reason == StopReason::interrupted) summary.status = 128 + statistics.signal;
  summary.digest = statistics.digest;
  for (const CountField& field : count_fields) summary.counts.push_back(statistics.*field.member);
  const Results& results = statistics.results;
  for (const auto& [name, count] : results.counters)
    summary.observations.push_back({name, Measure::counter, static_cast<double>(count)});
  for (const auto& [name, tally] : results.tallies) summary.observations.push_back({name, Measure::tally, tally.mean});
  for (const auto& [name, level] : results.levels) summary.observations.push_back({name, Measure::level, level.mean});
  // A state may be torn, so it must not be destroyed.
  if (summary.status > 128 && !summary.error.empty()) job.release()->abandon();
  return summary;
}

RunSummary Runner::attempt(std::uint64_t run, Options options, double deadline) const {
  options.time_limit = std::max(deadline - monotonic_seconds(), 0.0);
  RunSummary summary;
  try {
    const Bytes bytes = with_model(run, options, LogLevel::error, [&](const ModelOps& model, const Options& prepared) {
      return to_bytes(simulate(model, prepared));
    });
    std::string_view rest = bytes;
    summary = take_archived<RunSummary>(rest);
  } catch (const std::exception&) {
    const Error error = current_error();
    summary.status = error.status();
    // A child process may have no handler for the signal that was passed on to it.
    const bool is_interrupted = options.interrupt != nullptr && summary.status == 128 + options.interrupt->load();
    summary.stop_reason = is_interrupted ? StopReason::interrupted : StopReason::model_error;
    if (!is_interrupted) summary.error = error.what();
  }
  summary.run = run;
  if (const std::string label = design_.label(design_.scenario_of(run)); !summary.error.empty())
    summary.error = fmt::format("in the run with seed {}{}{}: {}", options.seed, label.empty() ? "" : " and ", label,
                                summary.error);
  return summary;
}

// Whether a run fits must not depend on how many go side by side.
RunSummary Runner::run(std::uint64_t run, double deadline) {
  Options options = options_for(run);
  if (!needs_whole_budget_) {
    const std::shared_lock lock(budget_);
    RunSummary summary = attempt(run, options, deadline);
    const bool is_short = summary.status == 3 && summary.stop_reason != StopReason::output_error;
    if (!is_short || slots_ == 1) return summary;
    needs_whole_budget_ = true;
  }
  const std::lock_guard lock(budget_);
  options.memory = options_.memory;
  options.threads = options_.threads;
  return attempt(run, options, deadline);
}

}  // namespace warpline::detail
