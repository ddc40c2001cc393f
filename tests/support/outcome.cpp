#include "tests/support/outcome.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace warpline::test {

std::string Outcome::difference_from(const Outcome& expected) const {
  const Statistics& wanted = expected.statistics;
  if (status != expected.status || error != expected.error) {
    return fmt::format("status {} \"{}\", expected {} \"{}\"", status, error, expected.status, expected.error);
  }
  if (output != expected.output) {
    const auto at = std::mismatch(output.begin(), output.end(), expected.output.begin(), expected.output.end()).first;
    const auto from = static_cast<std::size_t>(std::max<std::ptrdiff_t>(at - output.begin() - 40, 0));
    return fmt::format("output \"{}\", expected \"{}\"", output.substr(from, 120), expected.output.substr(from, 120));
  }
  if (statistics.committed_events != wanted.committed_events) {
    return fmt::format("{} events, expected {}", statistics.committed_events, wanted.committed_events);
  }
  if (statistics.digest != wanted.digest) return "another digest";
  if (statistics.results != wanted.results) return "other results";
  if (statistics.stop_reason != wanted.stop_reason) return "another stop reason";
  if (statistics.least_delay != wanted.least_delay) return "another least delay";
  return statistics.final_time != wanted.final_time ? "another final time" : "";
}

Outcome run_natively(const detail::ModelOps& model, Options options) {
  Outcome outcome;
  if (options.output.empty()) options.on_output = [&](std::string_view text) { outcome.output += text; };
  std::optional<detail::Engine> engine;
  try {
    engine.emplace(model, std::move(options)).finish();
  } catch (const Error& error) {
    outcome.status = error.status();
    outcome.error = error.what();
  }
  if (engine) outcome.statistics = engine->statistics();
  return outcome;
}

}  // namespace warpline::test
