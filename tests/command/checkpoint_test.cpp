#include <doctest/doctest.h>

#include <csignal>
#include <thread>

#include "tests/support/process.hpp"
#include "warpline/random.hpp"

namespace warpline::test {
namespace {

namespace fs = std::filesystem;

struct Resumable : Scratch {
  std::string folder = *this / "checkpoint";
  std::string output = *this / "output";
  std::string keeping = " --checkpoint " + folder + " --output " + output;
  std::string resuming = keeping + " --resume " + folder;

  void check_same(const Finished& resumed, const Finished& whole) const {
    REQUIRE(resumed.status == 0);
    CHECK((read_file(output) == whole.out));
    CHECK(resumed.text("/digest") == whole.text("/digest"));
    CHECK(resumed.number("/committed_events") == whole.number("/committed_events"));
    CHECK(resumed.text("/results") == whole.text("/results"));
  }
};

TEST_CASE("killed at random moments and resumed on other layouts, a run ends as if never interrupted") {
  const std::string model = sanitized ? "tangle --end 400" : "tangle --end 4000";
  const Words layouts{"--threads 2", "--sync sequential", "--threads 3 --sync lbts", "--threads 70",
                      "--threads 2 --sync cmb"};
  const Resumable files;
  Random random(1);
  for (std::size_t kills = 0; kills < (sanitized ? 5 : 25); ++kills) {
    const std::string before = read_file(files.folder + "/manifest");
    Process process(hard_case(model + " --checkpoint-every 2 " + layouts[kills % layouts.size()] +
                              (kills == 0 ? files.keeping : files.resuming)));
    wait_until([&] { return read_file(files.folder + "/manifest") != before; });
    std::this_thread::sleep_for(std::chrono::microseconds(random.below(15'000)));
    process.signal(SIGKILL);
    REQUIRE(process.wait().status == 128 + SIGKILL);
  }
  const Words last = hard_case(model + " --threads 1" + files.resuming);
  files.check_same(run_command(sanitized ? last : mpirun(2) + last),
                   run_command(hard_case(model + " --sync sequential")));
}

TEST_CASE("SIGUSR1 and SIGTERM checkpoint and then stop, and a wall-clock period renews the checkpoint") {
  const Resumable files;
  Finished stopped;
  for (const int signal : {SIGUSR1, SIGTERM}) {
    Process process(hard_case("tangle --threads 2 --checkpoint-period 0.02s" +
                              (signal == SIGUSR1 ? files.keeping : files.resuming)));
    for (int renewals = 0; renewals < 2; ++renewals) {
      wait_until([&, before = read_file(files.folder + "/manifest")] {
        return read_file(files.folder + "/manifest") != before;
      });
    }
    process.signal(signal);
    stopped = process.wait();
    CHECK(stopped.status == 128 + signal);
  }
  const std::string model = "tangle --end " + std::to_string(stopped.number("/final_time") + 5);
  files.check_same(run_command(hard_case(model + files.resuming)), run_command(hard_case(model)));
}

TEST_CASE("a checkpoint from ranks goes on on threads, for C++, DEVS and cell models" * doctest::skip(sanitized)) {
  const Words models{"queues --stations 20 --end ", "devstone --width 5 --depth 5 --inputs 90 --partition 3 --end ",
                     WARPLINE_SOURCE_DIR "/examples/cells/heat.ma --tile 40 --end 1"};
  for (const std::string& model : models) {
    const Resumable files;
    REQUIRE(run_command(mpirun(2) + warpline_run(model + "30 --threads 2" + files.keeping)).status == 0);
    Finished whole = run_command(warpline_run(model + "80 --sync sequential --output " + files / "whole"));
    whole.out = read_file(files / "whole");
    files.check_same(run_command(warpline_run(model + "80 --threads 3" + files.resuming)), whole);
  }
}

TEST_CASE("a damaged checkpoint, or one of another model, gives status 2 and changes nothing") {
  const Resumable files;
  const std::string model = "queues --stations 9 --end 20";
  REQUIRE(run_command(warpline_run(model + files.keeping)).status == 0);
  const std::string output = read_file(files.output);
  const auto refused = [&](const std::string& command, const std::string& reason) {
    const Finished run = run_command(warpline_run(command + files.resuming));
    CAPTURE(run.err);
    CHECK((run.status == 2 && contains(run.err, reason) && read_file(files.output) == output));
  };
  refused("phold", "is of another model");
  refused(model + " --transit 1", "has other parameters");
  refused(model + " --seed 2", "has --seed 1, not 2");
  refused(model + " --end 1", "past --end");
  for (const fs::directory_entry& entry : std::vector(fs::directory_iterator(files.folder), {})) {
    const std::string name = "checkpoint/" + entry.path().filename().string();
    const std::string good = read_file(entry);
    std::string flipped = good;
    flipped[good.size() / 2] ^= 1;
    for (const std::string& bad : {flipped, good.substr(0, good.size() - 1), std::string()}) {
      files.write(name, bad);
      refused(model, "is damaged");
    }
    files.write(name, good);
  }
}

TEST_CASE("a full disk leaves the last checkpoint good") {
  const Resumable files;
  const std::string model = "phold --lps 2000 --checkpoint " + files.folder + " --end ";
  REQUIRE(run_command(warpline_run(model + "3")).status == 0);
  const Words resume = warpline_run(model + "6 --resume " + files.folder);
  const Finished full = run_command(Words{"sh", "-c", R"(ulimit -f 40; exec "$@")", "sh"} + resume);
  CHECK(full.status == 3);
  CHECK(contains(full.err, "cannot write the checkpoint file"));
  CHECK(run_command(resume).text("/digest") == run_command(warpline_run("phold --lps 2000 --end 6")).text("/digest"));
}

void check_stored(const std::string& folder, const std::string& model) {
  const Finished resumed =
      run_command(warpline_run(model) + Words{"--resume", WARPLINE_SOURCE_DIR "/tests/command/" + folder});
  const Finished whole = run_command(warpline_run(model));
  REQUIRE(resumed.status == 0);
  CHECK(resumed.out == whole.out);
  CHECK(resumed.text("/digest") + resumed.text("/results") == whole.text("/digest") + whole.text("/results"));
}

// Never make these again: every release must open what version 1 wrote.
TEST_CASE("checkpoints of format version 1 still open") {
  for (const auto& [name, model] : {std::pair("queues", "queues --stations 4 --end 20"),
                                    {"predator-prey", "predator-prey --size 2 --end 4"},
                                    {"fire", "fire --size 6 --tile 12"},
                                    {"devstone", "devstone --width 3 --depth 3 --inputs 5 --partition 2"}}) {
    check_stored(std::string("snapshots-v1/") + name, model);
  }
}

TEST_CASE("a resumed run ends as its own release would have ended it, also after another checkpoint") {
  for (const std::string folder : {"snapshots-v1", "snapshots-v2", "snapshots-v3"}) {
    const Scratch scratch;
    const std::string stored = WARPLINE_SOURCE_DIR "/tests/command/" + folder + "/wards";
    const Words wards{built("tests/wards"), "--threads", "2"};
    REQUIRE(run_command(wards + Words{"--resume", stored, "--end", "15", "--checkpoint", scratch / "next"}).status ==
            0);
    for (const std::string& from : {stored, scratch / "next"}) {
      CHECK(run_command(wards + Words{"--resume", from, "--end", "20"}).out == read_file(stored + ".out"));
    }
  }
}

TEST_CASE("the results and the experiments of format version 3 still open") {
  for (const auto& [name, model] : {std::pair("results", "queues --end 40 --warm-up 5 --network " WARPLINE_SOURCE_DIR
                                                         "/examples/networks/tandem.json"),
                                    {"experiment", "queues --end 20 --replications 3 --sweep stations=2,3"}}) {
    check_stored(std::string("snapshots-v3/") + name, model);
  }
}

}  // namespace
}  // namespace warpline::test
