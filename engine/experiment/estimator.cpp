#include "engine/experiment/estimator.hpp"

#include <fmt/format.h>

#include <boost/math/distributions/students_t.hpp>

#include "engine/results/names.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

/// A counter that was never counted is 0, and so is a level that never moved.
std::optional<double> value_if_absent(Measure kind) {
  return kind == Measure::tally ? std::nullopt : std::optional(0.0);
}

}  // namespace

void Estimator::Moments::add(double value) {
  const double step = value - mean;
  mean += step / static_cast<double>(++count);
  squares += step * (value - mean);
}

Estimate Estimator::Moments::estimate() const {
  if (count < 2) return {mean, std::numeric_limits<double>::quiet_NaN(), count};
  const auto runs = static_cast<double>(count);
  const double quantile = boost::math::quantile(boost::math::students_t(runs - 1), 0.975);
  return {mean, quantile * std::sqrt(squares / (runs - 1) / runs), count};
}

void Estimator::learn(const Name& name) {
  const std::optional<double> absent = value_if_absent(name.second);
  if (!baseline_.emplace(name, absent).second || !absent) return;
  for (Sums& sums : scenarios_) {
    sums.values[name].count = sums.replications;
    if (&sums != &scenarios_.front()) sums.differences[name].count = sums.replications;
  }
}

void Estimator::add(const RunSummary& run) {
  std::map<Name, double> observed;
  for (const auto& [name, kind, value] : run.observations)
    learn(observed.emplace(Name(name, kind), value).first->first);
  const bool is_first = design_.scenario_of(run.run) == 0;
  Sums& sums = scenarios_[design_.scenario_of(run.run)];
  ++sums.replications;
  for (auto& [name, baseline] : baseline_) {
    const auto found = observed.find(name);
    const std::optional<double> value = found != observed.end() ? found->second : value_if_absent(name.second);
    if (is_first) baseline = value;
    if (value) sums.values[name].add(*value);
    if (value && baseline && !is_first) sums.differences[name].add(*value - *baseline);
  }
}

// Results of different kinds may have one name.
std::string Estimator::shown(const Name& name) const {
  const bool is_first = baseline_.lower_bound({name.first, Measure::counter})->first == name;
  return is_first ? name.first : fmt::format("{} ({})", name.first, name_in(measure_names, name.second));
}

bool Estimator::is_precise(const Experiment::Precision& precision) const {
  const auto wanted =
      std::ranges::find_if(baseline_, [&](const auto& entry) { return shown(entry.first) == precision.result; });
  if (wanted == baseline_.end()) {
    std::string known;
    for (const auto& [name, value] : baseline_) known += known.size() < 400 ? fmt::format(" \"{}\"", shown(name)) : "";
    throw InputError(fmt::format("--precision: no run has had the result \"{}\"; they have{}", precision.result,
                                 known.empty() ? " none" : known));
  }
  return std::ranges::all_of(scenarios_, [&](const Sums& sums) {
    const auto found = sums.values.find(wanted->first);
    if (found == sums.values.end()) return false;
    const Estimate estimate = found->second.estimate();
    return estimate.half_width <= precision.relative * std::abs(estimate.mean);
  });
}

std::vector<Scenario> Estimator::scenarios() const {
  std::vector<Scenario> scenarios;
  for (const Sums& sums : scenarios_) {
    const std::vector<Design::Setting> settings = design_.settings(scenarios.size());
    Scenario& scenario =
        scenarios.emplace_back(Scenario{{settings.begin(), settings.end()}, sums.replications, {}, {}});
    if (sums.replications == 0) continue;
    for (const auto& [name, moments] : sums.values) scenario.estimates[shown(name)] = moments.estimate();
    for (const auto& [name, moments] : sums.differences) scenario.differences[shown(name)] = moments.estimate();
  }
  return scenarios;
}

}  // namespace warpline::detail
