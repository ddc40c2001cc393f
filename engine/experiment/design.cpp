#include "engine/experiment/design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

void check_sweep(const Experiment::Sweep& sweep, const ModelFlags& flags) {
  const Flag* flag = flags.find(sweep.flag);
  if (flag == nullptr) {
    std::string known;
    for (const Flag& other : flags.all()) known += " " + other.name;
    throw InputError(
        fmt::format("--sweep: the model has no flag --{}; it has{}", sweep.flag, known.empty() ? " none" : known));
  }
  try {
    if (sweep.values.empty()) throw InputError("expected some values");
    for (const std::string& value : sweep.values) check_value(*flag, value);
  } catch (const InputError& error) {
    throw InputError(fmt::format("--sweep {}: {}", sweep.flag, error.what()));
  }
}

void check_files(const Options& options, const std::string& csv) {
  for (const auto& [is_on, flag] : {std::pair(!options.trace.empty(), "--trace"),
                                    {!options.frames.empty(), "--frames"},
                                    {options.critical_path, "--critical-path"}}) {
    if (is_on) throw InputError(fmt::format("{} is for a single run, not for --replications or --sweep", flag));
  }
  const auto normal = [](const std::string& path) { return std::filesystem::absolute(path).lexically_normal(); };
  for (const std::string& path : {options.output, options.stats, options.report}) {
    if (!csv.empty() && !path.empty() && !csv.starts_with("/dev/") && normal(path) == normal(csv))
      throw InputError(fmt::format("{} is named for --csv and for another output", csv));
  }
}

}  // namespace

Design::Design(const Experiment& experiment, const ModelFlags& flags, const Options& options)
    : experiment_(experiment), first_seed_(options.seed) {
  check_files(options, experiment.csv);
  for (const Experiment::Sweep& sweep : experiment.sweeps) {
    if ((scenarios_ *= sweep.values.size()) > most_scenarios)
      throw InputError(fmt::format("the sweeps make more than {} scenarios, which is the limit", most_scenarios));
    check_sweep(sweep, flags);
    if (std::ranges::count(experiment.sweeps, sweep.flag, &Experiment::Sweep::flag) > 1)
      throw InputError(fmt::format("--sweep: {} is swept twice", sweep.flag));
  }
  if (experiment.precision && !(experiment.precision->relative > 0))
    throw InputError("--precision must be above 0, such as 0.05");
  constexpr std::uint64_t most_for_precision = 10'000;
  if (experiment.replications == 0)
    experiment_.replications = experiment.precision ? std::min(most_for_precision, most_runs / scenarios_) : 1;
  if (experiment_.replications > most_runs / scenarios_) {
    throw InputError(fmt::format("{} replications of {} scenario(s) are more than {} runs, which is the limit",
                                 experiment_.replications, scenarios_, most_runs));
  }
}

std::vector<Design::Setting> Design::settings(std::uint64_t scenario) const {
  std::vector<Setting> settings;
  std::uint64_t stride = scenarios_;
  for (const auto& [flag, values] : experiment_.sweeps) {
    stride /= values.size();
    settings.emplace_back(flag, values[scenario / stride % values.size()]);
  }
  return settings;
}

std::string Design::label(std::uint64_t scenario) const {
  std::string text;
  for (const auto& [flag, value] : settings(scenario))
    text += fmt::format("{}{}={}", text.empty() ? "" : ", ", flag, value);
  return text;
}

std::string Design::folder(std::uint64_t run) const {
  const std::string seed = fmt::format("seed-{}", seed_of(run));
  return experiment_.sweeps.empty() ? seed : fmt::format("scenario-{}-{}", scenario_of(run) + 1, seed);
}

bool Design::is_run_folder(std::string name) {
  const std::size_t digits = std::erase_if(name, [](char c) { return c >= '0' && c <= '9'; });
  return digits != 0 && (name == "seed-" || name == "scenario--seed-");
}

}  // namespace warpline::detail
