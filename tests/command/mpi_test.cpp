// Real jobs on this machine. Open MPI is not built for the sanitizers; under them the harness covers ranks.
#include <doctest/doctest.h>

#include <csignal>
#include <cstdlib>

#include "tests/support/process.hpp"

namespace warpline::test {
namespace {

TEST_SUITE_BEGIN("mpi" * doctest::skip(sanitized));

/// hard_cases leaves its last rank out of the job.
Finished all_hard_cases(unsigned ranks, unsigned threads, const std::string& mode, bool over_tcp) {
  return run_command(mpirun(ranks + 1, over_tcp) +
                     Words{built("tests/hard_cases"), "all", std::to_string(threads), mode});
}

TEST_CASE("the hard cases give the sequential result on every layout, with a backlog far above the chunk limit") {
  const Finished expected = all_hard_cases(1, 1, "sequential", false);
  REQUIRE(contains(expected.out, "failed at time 100: planned failure"));
  for (const bool over_tcp : {false, true}) {
    for (const auto& [ranks, threads] : {std::pair(1U, 2U), {2, 1}, {2, 2}, {3, 2}}) {
      const Finished job =
          all_hard_cases(ranks, threads, ranks == 2 && over_tcp == (threads == 1) ? "counting" : "colours", over_tcp);
      CHECK(job.status == 0);
      CHECK(job.out == expected.out);
    }
  }
}

TEST_CASE("one LP runs on four ranks of two threads, and a sequential run on two") {
  const Finished expected = run_command(hard_case("lonely --sync sequential"));
  for (const Words& command :
       {mpirun(4) + hard_case("lonely --threads 2"), mpirun(2) + hard_case("lonely --sync sequential")}) {
    const Finished job = run_command(command);
    CHECK(job.out == expected.out);
    CHECK(job.text("/digest") == expected.text("/digest"));
  }
}

TEST_CASE("a flood of 1 KiB messages stays within its budget, by sendback") {
  const std::string flood = "flood --end 100000 --window none --balance off --memory 32M --threads ";
  const Finished expected = run_command(hard_case(flood + "1"));
  for (const Words& command : {hard_case(flood + "2"), mpirun(2) + hard_case(flood + "1")}) {
    const Finished run = run_command(command);
    CHECK(run.out == expected.out);
    CHECK(run.resident_mb < 72);
    CHECK(run.number("/sendbacks") > 0);
  }
}

TEST_CASE("a model's error ends all ranks with one message") {
  const Finished expected = run_command(hard_case("failing --sync sequential"));
  const Finished job = run_command(mpirun(3) + hard_case("failing --threads 1"));
  CHECK(job.status == 1);
  CHECK(job.out == expected.out);
  REQUIRE(contains(job.err, expected.err));
  CHECK(job.err.find(expected.err) == job.err.rfind(expected.err));
}

TEST_CASE("a killed rank ends the job, by its signal and with no claim to have finished") {
  const Finished job = run_command(mpirun(2) + hard_case("doomed --threads 1"));
  CHECK(job.status == 128 + SIGKILL);
  CHECK(contains(job.err, "signal 9"));
  CHECK(job.stats == "");
}

TEST_CASE("the conservative modes give the sequential result, with null messages and no rollback") {
  const Finished expected = run_command(hard_case("tangle --end 40 --sync sequential"));
  for (const std::string mode : {"lbts --threads 1", "glm --threads 2", "cmb --threads 1"}) {
    const Finished job = run_command(mpirun(2) + hard_case("tangle --end 40 --sync " + mode));
    CHECK(job.out == expected.out);
    CHECK(job.text("/digest") == expected.text("/digest"));
    CHECK(job.number("/null_messages") > 0);
    CHECK(job.number("/rolled_back_events") == 0);
  }
}

TEST_CASE("a message that cannot cross ranks, or go in a checkpoint, is refused before the run") {
  const Scratch scratch;
  for (const Words& command :
       {mpirun(2) + hard_case("unportable"), hard_case("unportable --checkpoint " + scratch / "checkpoint")}) {
    const Finished run = run_command(command);
    CHECK(run.status == 2);
    CHECK(contains(run.err, "needs a default constructor and a cereal function"));
  }
}

TEST_CASE("balancing moves LPs between ranks") {
  const std::string model = "phold --lps 512 --work 2000 --busy-share 0.5 --end 150 --threads 1";
  const Finished job = run_command(mpirun(2) + warpline_run(model));
  CHECK(job.number("/migrations") > 0);
  CHECK(job.text("/digest") == run_command(warpline_run(model)).text("/digest"));
}

TEST_CASE("a rank has memory and address space for its own LPs only") {
  const auto peak_kilobytes = [](unsigned ranks) {
    const Finished job = run_command(mpirun(ranks) + hard_case("wide"));
    REQUIRE(job.status == 0);
    CHECK(job.resident_mb < 560.0 / ranks + 60);
    return std::stod(job.out);
  };
  CHECK(peak_kilobytes(4) < peak_kilobytes(1) - 250'000);
}

TEST_CASE("collectives cut into pieces what an int could not count") {
  const Finished job = run_command(mpirun(5) + hard_case("collectives"));
  CHECK(job.status == 0);
  CHECK(job.out == std::string(10, 'b') + std::string(20, 'c') + std::string(30, 'd') + std::string(40, 'e') + "\n");
}

TEST_CASE("tiny jobs in a row all exit") {
  const char* wanted = std::getenv("WARPLINE_JOBS");
  for (int left = wanted != nullptr ? std::stoi(wanted) : 20; left > 0; --left) {
    REQUIRE(run_command(mpirun(2) + warpline_run("phold --lps 3 --end 2 --threads " + std::to_string(1 + left % 2)))
                .status == 0);
  }
}

TEST_SUITE_END;

}  // namespace
}  // namespace warpline::test
