#include "engine/experiment/collector.hpp"

#include <fmt/format.h>

#include "engine/base/checksum.hpp"
#include "engine/base/clock.hpp"
#include "engine/base/failure.hpp"
#include "engine/base/tuning.hpp"
#include "engine/experiment/presentation.hpp"
#include "engine/results/fields.hpp"
#include "engine/results/names.hpp"
#include "engine/results/warning.hpp"
#include "warpline/detail/csv.hpp"

namespace warpline::detail {
namespace {

ResourceError cannot_write(const std::string& path) {
  return ResourceError(fmt::format("cannot write {}: {}", path, std::generic_category().message(errno)));
}

/// A negative number is no formula.
std::string csv_value(const std::string& text) {
  char* end = nullptr;
  std::strtod(text.c_str(), &end);
  return end == text.c_str() + text.size() && text.starts_with('-') ? text : csv_field(text);
}

}  // namespace

RunCollector::RunCollector(const Design& design, const Options& options, std::vector<Identity> identities,
                           Transport& transport)
    : design_(design),
      options_(options),
      ledger_(options, design.experiment().csv, std::move(identities)),
      output_(options, true),
      rescue_({}, output_, transport),
      estimator_(design),
      started_(monotonic_seconds()) {
  if (output_.failure()) throw ResourceError(*output_.failure());
  if (const std::string& path = design.experiment().csv; !path.empty()) {
    csv_.open(path);
    if (!csv_) throw cannot_write(path);
    csv_ << "scenario,";
    for (const Experiment::Sweep& sweep : design.experiment().sweeps) csv_ << csv_field(sweep.flag) << ',';
    csv_ << "seed,result,kind,value\n";
  }
  output_.begin();
  ledger_.begin([&](RunSummary run) { count_in_order(std::move(run)); });
  has_resumed_ = true;
}

void RunCollector::add(RunSummary run) try {
  if (run.status == 0 && !design_.experiment().precision) ledger_.add(run);
  count_in_order(std::move(run));
  output_.tick_runs(monotonic_seconds() - started_, next_, design_.runs());
  if (output_.failure()) throw ResourceError(*output_.failure());
} catch (const Error& error) {
  if (!failure_) failure_ = error;
  if (error.status() == 3) sums_.stop_reason = StopReason::output_error;
  is_over_ = true;
}

void RunCollector::count_in_order(RunSummary run) {
  early_.emplace(run.run, std::move(run));
  for (; !is_over_ && early_.contains(next_); early_.erase(early_.begin())) count(early_.begin()->second);
}

void RunCollector::count(const RunSummary& run) {
  sums_.stop_reason = run.stop_reason;
  if (run.status > 128) sums_.signal = run.status - 128;
  if (run.status == 0 || !run.error.empty()) output_.write_text(run.output);
  if (!run.error.empty()) failure_.emplace(run.status, run.error);
  is_over_ = run.status != 0;
  if (is_over_) return;

  for (std::size_t index = 0; index < std::min(run.counts.size(), count_fields.size()); ++index) {
    std::uint64_t& sum = sums_.*count_fields[index].member;
    sum = count_fields[index].summed ? sum + run.counts[index] : std::max(sum, run.counts[index]);
  }
  digest_ = checksum(run.digest, digest_);
  if (design_.scenario_of(run.run) == 0) {
    // A digest leaves out what is drawn only for a result.
    const Bytes all = run.digest + to_bytes(run.observations);
    if (run.run == 0) first_run_ = all;
    seeds_matter_ |= all != first_run_;
  }
  // Only now is it known that the precision needs this run, and so that its files will stay.
  if (design_.experiment().precision && has_resumed_) ledger_.add(run);
  estimator_.add(run);
  write_rows(run);
  is_over_ = ++next_ == design_.runs();
  const std::optional<Experiment::Precision>& precision = design_.experiment().precision;
  if (precision && design_.scenario_of(next_) == 0 &&
      (is_over_ || next_ >= tuning::fewest_replications * design_.scenarios()))
    is_over_ |= is_precise_ = estimator_.is_precise(*precision);
}

void RunCollector::write_rows(const RunSummary& run) {
  if (!csv_.is_open()) return;
  const std::uint64_t scenario = design_.scenario_of(run.run);
  std::string start = fmt::format("{},", scenario + 1);
  for (const auto& [flag, value] : design_.settings(scenario)) start += csv_value(value) + ',';
  for (const auto& [name, kind, value] : run.observations)
    csv_ << fmt::format("{}{},{},{},{}\n", start, design_.seed_of(run.run), csv_field(name),
                        name_in(measure_names, kind), value);
  if (!csv_) throw cannot_write(design_.experiment().csv);
}

RunCollector::Verdict RunCollector::verdict() const {
  Verdict verdict{is_over_, next_, {}, failure_ ? next_ + 1 : next_};
  if (!options_.checkpoint.empty() && !design_.experiment().precision) verdict.first_unwanted = design_.runs();
  for (const auto& [run, summary] : early_) verdict.done_early.push_back(run);
  return verdict;
}

void RunCollector::warn_of_doubts() const {
  if (next_ > design_.scenarios() && !seeds_matter_) {
    print_warning(
        options_, 0,
        "every replication gave the same, so the model ignores --seed; draw from ctx.random() or ctx.stream(purpose)");
  }
  if (const auto& precision = design_.experiment().precision; precision && !is_precise_) {
    print_warning(options_, 0,
                  fmt::format("\"{}\" has not reached the precision {} in {} replications", precision->result,
                              precision->relative, design_.experiment().replications));
  }
}

ExperimentResult RunCollector::close(const Statistics& layout) {
  ExperimentResult result{layout, estimator_.scenarios()};
  Statistics& statistics = result.statistics;
  for (const CountField& field : count_fields) statistics.*field.member = sums_.*field.member;
  statistics.memory_budget_bytes = options_.memory;
  statistics.stop_reason = sums_.stop_reason;
  statistics.signal = sums_.signal;
  statistics.digest = fmt::format("{:016x}", digest_);
  output_.flush();
  output_.write_final(options_.stats.empty() ? "" : experiment_json(result),
                      options_.report.empty() ? "" : experiment_report(design_, result));
  if (csv_.is_open()) csv_.close();
  if (!failure_ && csv_.fail()) failure_ = cannot_write(design_.experiment().csv);
  if (!failure_ && output_.failure()) failure_ = ResourceError(*output_.failure());
  const bool is_finished = !failure_ && sums_.stop_reason != StopReason::interrupted;
  ledger_.close(is_finished);
  if (failure_) throw_error(failure_->status(), failure_->what());
  if (is_finished) warn_of_doubts();
  return result;
}

}  // namespace warpline::detail
