#include <doctest/doctest.h>
#include <unistd.h>

#include "engine/report/diagnosis.hpp"
#include "tests/support/process.hpp"

namespace warpline::test {
namespace {

/// The page as Chromium has it once its scripts have run.
std::string rendered(const Scratch& scratch) {
  Words browser = words(
      "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
      "--disable-component-update --disable-sync --dump-dom --user-data-dir=" +
      scratch / "profile");
  if (geteuid() == 0) browser.emplace_back("--no-sandbox");
  return run_command(browser + Words{"file://" + scratch / "report.html"}).out;
}

TEST_CASE("the report needs no network, and its player shows a frame" * doctest::skip(sanitized)) {
  const Scratch scratch;
  const Finished run = run_command(warpline_run("fire --size 60 --threads 2 --tile 600 --report " +
                                                scratch / "report.html" + " --frames " + scratch / "frames"));
  const std::string page = rendered(scratch);
  for (const std::string& part :
       Words{run.text("/digest"), "GVT and each worker", "Where the time went", "Who rolls back whom", "Busiest LPs",
             "src=\"data:image/png;base64,iVBOR", "id=\"time\">time "}) {
    CHECK_MESSAGE(contains(page, part), part);
  }
  for (const char* reference : {"src=\"http", "href=", "url(", "@import"}) CHECK(!contains(page, reference));
  CHECK(page.size() < 1'000'000);
  CHECK(read_file(scratch / "frames/frame-00-time-0.png").starts_with("\x89PNG"));
}

TEST_CASE("names from a model stay text" * doctest::skip(sanitized)) {
  const Scratch scratch;
  const std::string model = scratch.write("<img src=x>&.ma", read_file(WARPLINE_SOURCE_DIR "/examples/cells/heat.ma"));
  REQUIRE(run_command({built("warpline"), "run", model, "--end", "10", "--report", scratch / "report.html"}).status ==
          0);
  CHECK(contains(rendered(scratch), "<h1>&lt;img src=x&gt;&amp;.ma</h1>"));
}

// Real runs of such models are in perf/report.py, since what limits them depends on an idle machine.
TEST_CASE("the report names the cause that the figures show") {
  const auto cause = [](const std::vector<detail::WorkerRecord>& workers) {
    Statistics statistics;
    for (const detail::WorkerRecord& worker : workers) {
      statistics.executed_events += static_cast<std::uint64_t>(worker.executed);
      statistics.rolled_back_events += static_cast<std::uint64_t>(worker.executed - worker.committed);
      statistics.costs.idle += worker.costs.idle;
    }
    const Options options;
    return detail::diagnose({2, &options, &statistics, nullptr, workers}).front();
  };
  const auto worker = [](double busy, double efficiency, double pressed = 0) {
    return detail::WorkerRecord{
        {.event_execution = busy, .idle = 1 - busy}, 1000 * efficiency, 1000, pressed, {}, {}, {}};
  };
  CHECK(cause({worker(0.95, 1), worker(0.95, 1)}).starts_with("The events themselves"));
  CHECK(cause({worker(1, 1), worker(0.2, 0.4)}).starts_with("Load imbalance"));
  CHECK(cause({worker(1, 0.3), worker(1, 0.4)}).starts_with("Rollbacks"));
  CHECK(cause({worker(1, 1, 0.5), worker(0.1, 1, 0.5)}).starts_with("Memory"));
  CHECK(cause({worker(0.3, 1), worker(0.3, 1)}).starts_with("Synchronisation"));
}

TEST_CASE("the summary gives the cause of a small gain, and never advises what is in force") {
  Statistics statistics;
  statistics.executed_events = 1000;
  statistics.costs = {.event_execution = 0.4, .state_saving = 1.6};
  const detail::WorkerRecord worker{{.event_execution = 0.2, .state_saving = 0.8}, 500, 500, 0, {}, {}, {}};
  Options options;
  options.state_saving = StateSaving::periodic;
  detail::RunRecord run{2, &options, &statistics, nullptr, {worker, worker}};
  CHECK(detail::advise(run).starts_with("State saving limits this run: it takes 80% of the time."));
  CHECK(contains(detail::advise(run), "ctx.save"));
  CHECK(!contains(detail::advise(run), "periodic"));
  CHECK(!contains(detail::advise(run), "--speculate"));
  options.state_saving = StateSaving::incremental;
  options.speculate = Speculate::always;
  CHECK(!contains(detail::advise(run), "ctx.save"));
  CHECK(contains(detail::advise(run), "--speculate"));

  statistics.fallback_events = 900;
  run.circumstances.cores_are_shared = true;
  CHECK(contains(detail::advise(run), "ran 90% of the events: the workers had to share their cores"));

  statistics.fallback_events = 0;
  statistics.costs = {.event_execution = 2};
  for (detail::WorkerRecord& each : run.workers) each.costs = {.event_execution = 1};
  CHECK(detail::advise(run) == "");
}

}  // namespace
}  // namespace warpline::test
