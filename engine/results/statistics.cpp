#include "warpline/statistics.hpp"

#include <nlohmann/json.hpp>

#include "engine/results/fields.hpp"
#include "engine/results/names.hpp"

namespace warpline {
namespace {

using Json = nlohmann::json;

Json json_of(const Results& results) {
  Json json{{"counters", results.counters},
            {"tallies", Json::object()},
            {"histograms", Json::object()},
            {"levels", Json::object()}};
  for (const auto& [name, tally] : results.tallies) {
    json["tallies"][name] = {{"count", tally.count},       {"sum", tally.sum}, {"mean", tally.mean},
                             {"variance", tally.variance}, {"min", tally.min}, {"max", tally.max}};
  }
  for (const auto& [name, histogram] : results.histograms) {
    json["histograms"][name] = {{"low", histogram.bins.low},
                                {"high", histogram.bins.high},
                                {"counts", histogram.counts},
                                {"below", histogram.below},
                                {"above", histogram.above}};
  }
  for (const auto& [name, level] : results.levels) json["levels"][name] = {{"mean", level.mean}, {"last", level.last}};
  return json;
}

}  // namespace

std::string to_json(const Statistics& statistics) {
  using namespace detail;
  const std::uint64_t positive = statistics.executed_events;
  Json json{{"sync", name_in(sync_names, statistics.sync)},
            {"threads", statistics.threads},
            {"ranks", statistics.ranks},
            {"stop_reason", name_in(stop_reason_names, statistics.stop_reason)},
            {"signal", statistics.signal},
            {"wall_seconds", statistics.wall_seconds},
            {"final_time", statistics.final_time},
            {"digest", statistics.digest},
            {"least_delay", statistics.least_delay},
            {"model", statistics.model},
            {"parameters", statistics.parameters},
            {"seed", statistics.seed},
            {"end", statistics.end},
            {"warm_up", statistics.warm_up},
            {"version", statistics.version},
            {"command", statistics.command},
            {"positive_events", positive},
            {"null_message_ratio",
             positive == 0 ? 0 : static_cast<double>(statistics.null_messages) / static_cast<double>(positive)},
            {"blocked_seconds", statistics.costs.idle},
            {"results", json_of(statistics.results)}};
  for (const CountField& field : count_fields) json[field.name] = statistics.*field.member;
  for (const CostField& field : cost_fields) json["costs"][field.name] = statistics.costs.*field.member;
  if (const Parallelism& found = statistics.parallelism; found.critical_path_events != 0) {
    Json& part = json["parallelism"] = {{"critical_path_events", found.critical_path_events},
                                        {"speedup_limit", found.speedup_limit}};
    for (const auto& [workers, speedup] : found.projected_speedup)
      part["projected_speedup"][std::to_string(workers)] = speedup;
  }
  return json.dump(2, ' ', false, Json::error_handler_t::replace);
}

}  // namespace warpline
