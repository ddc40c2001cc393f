#include <doctest/doctest.h>

#include <csignal>
#include <set>

#include "tests/support/process.hpp"

namespace warpline::test {
namespace {

std::string files_in(const std::string& folder) {
  std::set<std::string> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder))
    files.insert(entry.path().string().substr(folder.size()) + (entry.is_regular_file() ? read_file(entry) : ""));
  std::string all;
  for (const std::string& file : files) all += file;
  return all;
}

TEST_CASE("an experiment's output is that of its single runs, and all that it gives is the same on any layout") {
  // The second model cannot be copied, and its prepare must not run twice.
  for (const std::string model : {"ticking", "unique"}) {
    if (sanitized && model == "unique") continue;
    const std::string common = model + " --end 60 --period 20 --warm-up 10";
    const Scratch scratch;
    std::string singles;
    for (const char* flags : {" --seed 5 --lps 2", " --seed 5 --lps 3", " --seed 6 --lps 2", " --seed 6 --lps 3"})
      singles += run_command(batch(common + flags + " --output-dir " + scratch / "single")).out;
    std::set<std::string> results;
    for (const auto& [ranks, threads] : {std::pair(1, "1"), {1, "3"}, {1, "8"}, {3, "1"}}) {
      if (sanitized && ranks > 1) continue;
      const Scratch files;
      const Words command = batch(common + " --seed 5 --replications 2 --sweep lps=2,3 --threads " + threads +
                                  " --csv " + files / "runs.csv" + " --output-dir " + files / "");
      const Finished run = run_command(ranks > 1 ? mpirun(ranks) + command : command);
      CHECK(run.out == singles);
      CHECK(read_file(files / "scenario-2-seed-6/lps/2") == read_file(scratch / "single/lps/2"));
      CHECK(contains(read_file(files / "runs.csv"), "scenario,lps,seed,result,kind,value\n1,2,5,'=heard,tally,"));
      CHECK(run.text("/experiment/1/parameters/lps") == "3");
      results.insert(run.text("/experiment") + run.text("/digest") + files_in(files / ""));
    }
    CHECK(results.size() == 1);
  }
}

TEST_CASE("runs past the one that reaches a precision leave no files") {
  std::set<std::string> results;
  for (const std::string threads : {"1", "6"}) {
    const Scratch files;
    run_command(batch("ticking --end 30 --period 20 --precision =heard=0.5 --output-dir " + files / "" + " --threads " +
                      threads));
    CHECK(std::distance(std::filesystem::directory_iterator(files / ""), {}) == 10);
    results.insert(files_in(files / ""));
  }
  CHECK(results.size() == 1);
}

TEST_CASE("a bad experiment is refused before any run") {
  std::string many = "0";
  for (int value = 1; value < 200; ++value) many += "," + std::to_string(value);
  for (const auto& [flags, reason] : std::vector<std::pair<std::string, std::string>>{
           {"--sweep size=1,2", "has no flag --size; it has --network"},
           {"--sweep stations=4,x", "--sweep stations: expected a whole number"},
           {"--sweep stations=4,0", "with stations=0: --stations must be"},
           {"--sweep stations", "expected NAME=A,B,C"},
           {"--sweep work=1 --sweep work=2", "swept twice"},
           {"--replications 1000001", "from 1 to 1000000"},
           {"--replications 600000 --sweep work=1,2", "more than 1000000 runs"},
           {"--sweep work=" + many + " --sweep customers=" + many, "more than 10000 scenarios"},
           {"--replications 2 --trace /dev/null", "--trace is for a single run"}}) {
    const Finished run = run_command(warpline_run("queues --stations 4 " + flags));
    CAPTURE(run.err);
    CHECK((run.status == 2 && run.out.empty() && contains(run.err, reason)));
  }
}

TEST_CASE("a failure names its seed and scenario, and the command that it gives repeats it" *
          doctest::skip(sanitized)) {
  for (const std::string trouble : {"exit", "crash"}) {
    const Finished run =
        run_command(batch("ticking --end 5 --seed 4 --replications 3 --sweep trouble=none," + trouble));
    CHECK(run.status == (trouble == "exit" ? 1 : 128 + SIGABRT));
    CHECK(contains(run.err, "in the run with seed 4 and trouble=" + trouble + ": LP 1 failed at time 3"));
    const std::string repeat = run.err.substr(run.err.find("To repeat it: ") + 14);
    CHECK(repeat == "ticking --trouble " + trouble + " --seed 4 --end 5\n");
  }
  const Finished single = run_command(warpline_run("queues --stations 5 --seed 3 --end 20 --warm-up 4 --threads 2"));
  CHECK(single.text("/command") == "warpline run queues --stations 5 --seed 3 --end 20 --warm-up 4");
  CHECK(single.text("/model") + single.text("/seed") + single.text("/version") == "queues3" WARPLINE_VERSION);
}

TEST_CASE("an interrupted experiment keeps its finished runs") {
  const Scratch scratch;
  const std::string model = "ticking --end 3000 --period 1000 --sweep lps=2,3 --threads 2 --output-dir " + scratch / "";
  const std::string keeping =
      " --resume-if-present --checkpoint " + scratch / "saved" + " --csv " + scratch / "runs.csv";
  Process first(batch(model + keeping + " --replications 100000"));
  wait_until([&] { return std::filesystem::exists(scratch / "scenario-2-seed-9"); });
  first.signal(SIGTERM);
  const Finished part = first.wait();
  CHECK(part.status == 128 + SIGTERM);
  const std::string replications =
      " --replications " + std::to_string(static_cast<int>(part.number("/experiment/1/replications")) + 3);
  CHECK(contains(run_command(batch(model + keeping + replications + " --period 7")).err, "--period 1000, not 7"));

  std::filesystem::remove_all(scratch / "scenario-1-seed-1");
  const Finished resumed = run_command(batch(model + keeping + replications));
  CHECK(!std::filesystem::exists(scratch / "scenario-1-seed-1"));
  const Finished whole = run_command(batch(model + replications + " --csv " + scratch / "whole.csv"));
  CHECK(resumed.out == whole.out);
  CHECK(resumed.text("/experiment") == whole.text("/experiment"));
  CHECK(read_file(scratch / "runs.csv") == read_file(scratch / "whole.csv"));
}

TEST_CASE("an unfinished experiment is set aside with its runs' files") {
  const Scratch scratch;
  const std::string keeping = " --checkpoint " + scratch / "saved" + " --output-dir " + scratch / "";
  Process first(batch("ticking --end 3000 --period 1000 --replications 100000" + keeping));
  wait_until([&] { return std::filesystem::exists(scratch / "seed-9"); });
  first.signal(SIGTERM);
  first.wait();
  const std::string lines = read_file(scratch / "seed-1/lps/0");
  CHECK(contains(run_command(batch("ticking --end 9 --period 2 --replications 1" + keeping)).err,
                 "--output-dir " + scratch / "unfinished-1"));
  CHECK(read_file(scratch / "unfinished-1/seed-1/lps/0") == lines);
  CHECK(read_file(scratch / "seed-1/lps/0") != lines);
}

TEST_CASE("replications that are all the same draw a warning, and the report plots each estimate") {
  const Scratch scratch;
  const Finished run =
      run_command(warpline_run("devstone --depth 3 --replications 2 --sweep width=2,3 --report " + scratch / "report"));
  CHECK(contains(run.err, "the model ignores --seed"));
  CHECK(run.number("/experiment/1/differences/atomic models/mean") == 2);
  CHECK(contains(read_file(scratch / "report"), "font-weight=\"bold\">internal transitions</text>"));
}

}  // namespace
}  // namespace warpline::test
