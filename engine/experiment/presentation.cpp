#include "engine/experiment/presentation.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "engine/base/units.hpp"
#include "engine/report/html.hpp"
#include "warpline/detail/line_chart.hpp"

namespace warpline::detail {
namespace {

/// The mean has as many digits as its interval supports.
std::string with_interval(const Estimate& estimate) {
  if (std::isnan(estimate.half_width)) return fmt::format("{:.6g}", estimate.mean);
  if (estimate.half_width == 0) return fmt::format("{:.6g} ± 0", estimate.mean);
  const int decimals = 1 - static_cast<int>(std::floor(std::log10(std::min(estimate.half_width, 1e300))));
  if (decimals > 8 || std::abs(estimate.mean) > 1e12)
    return fmt::format("{:.6g} ± {:.2g}", estimate.mean, estimate.half_width);
  return fmt::format("{0:.{2}f} ± {1:.{2}f}", estimate.mean, estimate.half_width, std::max(decimals, 0));
}

std::set<std::string> result_names(const ExperimentResult& result) {
  std::set<std::string> names;
  for (const Scenario& scenario : result.scenarios) {
    for (const auto& [name, estimate] : scenario.estimates) names.insert(name);
  }
  return names;
}

/// With its heading first, and grouped by result.
std::vector<Row> estimate_rows(const ExperimentResult& result) {
  std::vector<Row> rows{{"result"}};
  for (const auto& [flag, value] : result.scenarios.front().parameters) rows.front().push_back(flag);
  rows.front().emplace_back("mean, 95% interval");
  if (result.scenarios.size() > 1) rows.front().emplace_back("difference from the first");
  for (const std::string& name : result_names(result)) {
    for (const Scenario& scenario : result.scenarios) {
      Row& row = rows.emplace_back(Row{name});
      for (const auto& [flag, value] : scenario.parameters) row.push_back(value);
      for (const auto* estimates : {&scenario.estimates, &scenario.differences}) {
        const auto found = estimates->find(name);
        row.push_back(found != estimates->end() ? with_interval(found->second) : "");
      }
      row.resize(rows.front().size());
    }
  }
  return rows;
}

std::string headline(const ExperimentResult& result) {
  return fmt::format("{} replication(s) of {} scenario(s){}", result.scenarios.back().replications,
                     result.scenarios.size(),
                     result.statistics.stop_reason == StopReason::interrupted ? ", and then interrupted" : "");
}

/// Along the first sweep, with a curve for each combination of the others.
std::string chart_of(const std::string& name, const Design& design, const ExperimentResult& result) {
  const Experiment::Sweep& sweep = design.experiment().sweeps.front();
  std::vector<double> places;
  ChartAxes axes{.start_at_zero = false};
  for (const std::string& value : sweep.values) {
    char* end = nullptr;
    places.push_back(std::strtod(value.c_str(), &end));
    if (*end != 0) axes.x_names = sweep.values;
  }
  std::vector<Curve> curves(result.scenarios.size() / places.size());
  for (std::size_t index = 0; index < result.scenarios.size(); ++index) {
    const auto found = result.scenarios[index].estimates.find(name);
    Curve& curve = curves[index % curves.size()];
    const std::string label = design.label(index);
    if (curves.size() > 1)
      curve.name = label.substr(sweep.flag.size() + sweep.values[index / curves.size()].size() + 3);
    if (found == result.scenarios[index].estimates.end()) continue;
    const std::size_t place = index / curves.size();
    const std::array point{axes.x_names.empty() ? places[place] : static_cast<double>(place), found->second.mean};
    const auto at = std::ranges::upper_bound(curve.points, point) - curve.points.begin();
    curve.points.insert(curve.points.begin() + at, point);
    curve.margins.insert(curve.margins.begin() + at,
                         std::isnan(found->second.half_width) ? 0 : found->second.half_width);
  }
  return line_chart(name, sweep.flag, curves, axes);
}

}  // namespace

std::string experiment_summary(const ExperimentResult& result) {
  constexpr std::size_t most_rows = 60;
  const Statistics& all = result.statistics;
  std::string text =
      fmt::format("warpline: {}\n  {} events in {:.2f} s ({}) on {} rank(s) x {} thread(s), digest {}\n",
                  headline(result), all.committed_events, all.wall_seconds,
                  describe_rate(all.committed_events, all.wall_seconds), all.ranks, all.threads, all.digest);
  std::vector<Row> rows = estimate_rows(result);
  if (rows.size() == 1) return text + "  The model has no counters, tallies or levels to estimate.\n";
  const std::size_t left_out = rows.size() - std::min(rows.size(), most_rows + 1);
  rows.resize(rows.size() - left_out);
  std::vector<std::size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column)
      widths[column] = std::max(widths[column], row[column].size());
  }
  for (const Row& row : rows) {
    for (std::size_t column = 0; column < row.size(); ++column)
      text += fmt::format("  {:<{}}", row[column], widths[column]);
    text.erase(text.find_last_not_of(' ') + 1).push_back('\n');
  }
  return left_out == 0 ? text : text + fmt::format("  and {} more rows, which --stats FILE has\n", left_out);
}

std::string experiment_json(const ExperimentResult& result) {
  using Json = nlohmann::json;
  const auto json_of = [](const std::map<std::string, Estimate>& estimates) {
    Json json = Json::object();
    for (const auto& [name, estimate] : estimates)
      json[name] = {{"mean", estimate.mean}, {"half_width", estimate.half_width}, {"runs", estimate.runs}};
    return json;
  };
  Json json = Json::parse(to_json(result.statistics));
  for (const Scenario& scenario : result.scenarios) {
    json["experiment"].push_back({{"parameters", scenario.parameters},
                                  {"replications", scenario.replications},
                                  {"estimates", json_of(scenario.estimates)},
                                  {"differences", json_of(scenario.differences)}});
  }
  return json.dump(2, ' ', false, Json::error_handler_t::replace);
}

std::string experiment_report(const Design& design, const ExperimentResult& result) {
  constexpr std::size_t most_charts = 24;
  const Statistics& all = result.statistics;
  std::string html = page_start(all.model) + fmt::format(R"(<div class="findings"><p>{}.</p></div>)", headline(result));
  if (!design.experiment().sweeps.empty()) {
    html += R"(<h2>Means, with their 95% intervals</h2><div class="grid">)";
    std::size_t charts = 0;
    for (const std::string& name : result_names(result))
      html += charts++ < most_charts ? chart_of(name, design, result) : "";
    html += "</div>";
  }
  std::vector<Row> rows = estimate_rows(result);
  html +=
      table("Estimates", rows.front(), {rows.begin() + 1, rows.end()}) + how_to_repeat(all, "To repeat the first run");
  return html + "<p>Each further replication has the next seed, and each scenario its swept flags.</p></html>\n";
}

}  // namespace warpline::detail
