// Requeues, signals and launchers: nothing is lost, and nothing hangs.
#include <doctest/doctest.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>

#include "tests/support/process.hpp"

namespace warpline::test {
namespace {

namespace fs = std::filesystem;

/// The script's arguments are the command.
Words in_shell(const std::string& script, const Words& command) { return Words{"sh", "-c", script, "sh"} + command; }

void check_refusal(const Finished& run, int status, const std::string& reason) {
  CAPTURE(run.err);
  CHECK(run.status == status);
  CHECK(contains(run.err, reason));
}

struct LongRun : Scratch {
  std::string model = "ticking --period 1000 --threads 2";
  std::string keeping =
      " --checkpoint " + *this / "saved" + " --output " + *this / "out.txt" + " --output-dir " + *this / "";

  /// For a run that has gone as far as `end`.
  void check_whole(const std::string& end, const std::string& output, const std::string& folder) const {
    const Finished whole = run_command(batch(model + end + " --output-dir " + *this / "whole"));
    CHECK((read_file(*this / output) == whole.out));
    CHECK((read_file(*this / folder + "/lps/1") == read_file(*this / "whole/lps/1")));
  }
  /// Runs it until it has a checkpoint with some output, and returns a flag for a later end.
  std::string interrupt() const {
    for (unsigned ms = 50;; ms *= 2) {  // a slow build may take that long to start
      const Finished part =
          run_command(batch(model + keeping + " --resume-if-present --time-limit " + std::to_string(ms / 1e3) + "s"));
      check_refusal(part, 128 + SIGUSR1, "reached the time limit");
      REQUIRE(part.text("/stop_reason") == "interrupted");
      if (part.number("/final_time") > 1500) return " --end " + std::to_string(part.number("/final_time") + 2000);
    }
  }
};

TEST_CASE("one command serves the first launch and every requeue") {
  const LongRun files;
  files.interrupt();
  const std::string end = files.interrupt();
  for (int launch = 0; launch < 2; ++launch) {
    CHECK(run_command(batch(files.model + files.keeping + " --resume-if-present" + end)).status == 0);
    files.check_whole(end, "out.txt", "");
  }
  check_refusal(run_command(batch("ticking --resume-if-present")), 2, "needs --checkpoint");
}

TEST_CASE("an unfinished run is set aside, and the flags in the warning resume it; a finished one is replaced") {
  const LongRun files;
  const std::string end = files.interrupt();
  const Words short_run = batch(files.model + files.keeping + " --end 1001");
  const std::string warning = run_command(short_run).err;
  files.check_whole(" --end 1001", "out.txt", "");
  CHECK(!contains(run_command(short_run).err, "set aside"));

  const std::size_t flags = warning.find("--resume ");
  REQUIRE(flags != std::string::npos);
  const std::string resuming = warning.substr(flags, warning.find('\n', flags) - flags);
  CHECK(run_command(batch(files.model + end + " " + resuming)).status == 0);
  files.check_whole(end, "out.unfinished-1.txt", "unfinished-1");
}

TEST_CASE("a second job is kept out of a checkpoint's folder, until the first is killed") {
  const LongRun files;
  const Words second = batch(files.model + files.keeping + " --resume-if-present --end 5");
  Process first(batch(files.model + files.keeping));
  wait_until([&] { return !read_file(files / "out.txt").empty(); });
  check_refusal(run_command(second), 3, "is in use by another job (process ");
  CHECK(!read_file(files / "out.txt").empty());
  first.signal(SIGKILL);
  first.wait();
  CHECK(run_command(second).status == 0);
}

TEST_CASE("a folder that cannot be written is found before the first event") {
  const Scratch scratch;
  const std::string folder = scratch.write("plain", "") + "/results";
  for (const Words& command : {batch("ticking --output-dir " + folder), warpline_run("life --frames " + folder)}) {
    const Finished run = run_command(command);
    check_refusal(run, 3, "cannot write " + folder + ": Not a directory");
    CHECK(run.out == "");
  }
}

TEST_CASE("a quota that shows only when a file is closed gives status 3" * doctest::skip(sanitized)) {
  const Scratch scratch;
  fs::create_directory(scratch / "over-quota");
  for (const std::string flag : {"--output ", "--trace ", "--report ", "--checkpoint "})
    check_refusal(run_command(batch("ticking --end 5 " + flag + scratch / "over-quota/" + flag)), 3, "quota exceeded");
  check_refusal(run_command(in_shell("exec \"$@\" >" + scratch / "over-quota/out", batch("ticking --end 5"))), 3,
                "quota exceeded");
}

TEST_CASE("a checkpoint is refused for another layout or flag, and draws a warning from another build") {
  const Scratch scratch;
  const std::string saved = scratch / "saved";
  REQUIRE(run_command(batch("till --checkpoint " + saved)).status == 0);
  CHECK(!contains(run_command(batch("till --resume " + saved)).err, "warning"));
  check_refusal(run_command(batch("rebuilt-till --resume " + saved)), 2, "State has another member at byte 0");
  REQUIRE(run_command(batch("ticking --end 2 --checkpoint " + saved)).status == 0);
  check_refusal(run_command(batch("ticking --end 4 --period 2 --resume " + saved)), 2, "--period 1, not 2");
  check_refusal(run_command(warpline_run("predator-prey --size 2 --end 4") +
                            Words{"--resume", WARPLINE_SOURCE_DIR "/tests/command/snapshots-v1/predator-prey"}),
                0, "is from another build");
}

TEST_CASE("a model's flag wins over the engine's of the same name") {
  CHECK(run_command(batch("till --time-limit 7")).out == "7.000000\n");
}

TEST_CASE("exit in a handler is a failure of its event, but not in a child that it has forked" *
          doctest::skip(sanitized)) {
  const std::string earlier = run_command(batch("ticking --end 3")).out;
  for (const std::string layout :
       {"--threads 1", "--threads 2", "--threads 2 --sync lbts", "--threads 2 --containment off"}) {
    const Finished run = run_command(batch("ticking --trouble exit " + layout));
    check_refusal(run, 1, "LP 1 failed at time 3: it called exit(0); to end a run, call ctx.stop()");
    CHECK(run.out.starts_with(earlier));
    CHECK(run.text("/stop_reason") == "model_error");
  }
  CHECK(contains(run_command(batch("ticking --trouble fork --end 4 --threads 1")).out, "the child gave 7"));
}

TEST_CASE("SIGTERM ends a run whose handler is stuck or whose reader has stalled" * doctest::skip(sanitized)) {
  const std::string earlier = run_command(batch("ticking --end 3")).out;
  const Scratch scratch;
  const Words troubles{"loop --threads 1", "sleep --threads 2", "sleep --threads 2 --sync cmb",
                       "sleep --threads 1 --containment off"};
  std::vector<std::unique_ptr<Process>> stuck;
  for (const std::string& trouble : troubles) {
    const std::string mark = scratch / std::to_string(stuck.size());
    stuck.push_back(std::make_unique<Process>(batch("ticking --mark " + mark + " --trouble " + trouble)));
    wait_until([&] { return fs::exists(mark); });
    stuck.back()->signal(SIGTERM);
  }
  const std::string pipe = scratch / "pipe";
  REQUIRE(mkfifo(pipe.c_str(), 0600) == 0);
  const int reader = open(pipe.c_str(), O_RDONLY | O_NONBLOCK);
  fcntl(reader, F_SETPIPE_SZ, 4096);
  Process stalled(batch("ticking --lps 1000 --output " + pipe));
  wait_until([&, held = 0]() mutable { return ioctl(reader, FIONREAD, &held) == 0 && held > 0; });
  stalled.signal(SIGTERM);

  for (const auto& process : stuck) {
    const Finished run = process->wait(30);
    check_refusal(run, 128 + SIGTERM, "LP 1 is stuck in its handler at time 3");
    CHECK(run.out.starts_with(earlier));
  }
  check_refusal(stalled.wait(30), 128 + SIGTERM, "the reader of the output has stalled");
  close(reader);
}

TEST_CASE("workers have a large stack where the caller's has no limit" * doctest::skip(sanitized)) {
  const Words deep = batch("ticking --trouble stack --end 5 --threads 2");
  CHECK(run_command(in_shell("ulimit -s unlimited; exec \"$@\"", deep)).status == 0);
}

TEST_SUITE_BEGIN("mpi" * doctest::skip(sanitized));

TEST_CASE("tasks that would each run alone are refused, unless --mpi off asks for that") {
  const auto launched = [](const std::string& variables, const std::string& flags = "") {
    return run_command(words("env OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self " + variables) +
                       batch("ticking --end 2" + flags));
  };
  for (const std::string variables : {"SLURM_PROCID=1 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=2", "PMI_RANK=0 PMI_SIZE=2",
                                      "PALS_RANKID=0", "PMI_ID=1"}) {
    const Finished refused = launched(variables);
    check_refusal(refused, 2, "--mpi off for independent copies");
    CHECK(refused.out == "");
    check_refusal(launched(variables, " --mpi off"), 0, "on 1 rank(s)");
  }
  CHECK(launched("SLURM_PROCID=0 SLURM_NTASKS=8").status == 0);  // a batch script itself
  CHECK(launched("SLURM_PROCID=0 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1").status == 0);
}

TEST_CASE("ranks that were started differently are refused by name") {
  for (const std::string flag : {"--seed", "--lps", "--threads"}) {
    const Words command = in_shell("exec \"$@\" " + flag + " $((OMPI_COMM_WORLD_RANK + 2))", batch("ticking --end 9"));
    check_refusal(run_command(mpirun(2) + command), 2, flag + R"( is "2" on rank 0 and "3" on rank 1)");
  }
}

// As under srun, the launcher here does not end the job when a rank fails.
TEST_CASE("a failure on one rank alone ends the whole job") {
  const auto job = [](const Words& command) {
    return Process(mpirun(2) + in_shell("\"$@\"; echo status $? >&2", command)).wait(60).err;
  };
  const Scratch scratch;
  scratch.write("0", "");
  const std::string missing =
      job(in_shell("exec \"$@\" --trouble \"read " + scratch / "$OMPI_COMM_WORLD_RANK\"", batch("ticking")));
  CHECK(contains(missing, "rank 1: cannot read"));
  CHECK(missing.find("status 2") != missing.rfind("status 2"));
  CHECK(contains(job(batch("ticking --threads 1 --trouble exit")), "it called exit(0)"));
  CHECK(
      contains(job(batch("ticking --threads 1 --balance off --trouble exit-at-commit")), "rank 1 exits with status 0"));
  CHECK(contains(job(batch("desert-between-steps")), "rank 1 has exited"));
  CHECK(contains(job(batch("desert-between-runs")), "rank 1 has exited"));
  const Words no_room =
      in_shell("[ $OMPI_COMM_WORLD_RANK = 0 ] || ulimit -v 1500000; exec \"$@\"", batch("ticking --threads 500"));
  CHECK(contains(job(no_room), "rank 1: cannot start thread"));
}

TEST_SUITE_END;

}  // namespace
}  // namespace warpline::test
