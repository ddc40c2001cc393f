#include "tests/support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

namespace warpline::test {
namespace {

bool comes_true(const std::function<bool()>& condition, double seconds) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  for (; !condition(); std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
    if (std::chrono::steady_clock::now() > deadline) return false;
  }
  return true;
}

}  // namespace

Words operator+(Words a, const Words& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

Words words(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

std::string read_file(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

bool contains(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

Scratch::Scratch() {
  std::string name = (std::filesystem::temp_directory_path() / "warpline-test-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Scratch::write(const std::string& name, const std::string& contents) const {
  std::ofstream(path_ / name, std::ios::binary) << contents;
  return *this / name;
}

double Finished::number(const std::string& path) const {
  return nlohmann::json::parse(stats).at(nlohmann::json::json_pointer(path));
}

std::string Finished::text(const std::string& path) const {
  const nlohmann::json value = nlohmann::json::parse(stats).at(nlohmann::json::json_pointer(path));
  return value.is_string() ? value.get<std::string>() : value.dump();
}

Process::Process(Words command) {
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  std::vector<char*> pointers;
  for (std::string& word : command) pointers.push_back((word == "STATS" ? word = scratch_ / "stats" : word).data());
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, (scratch_ / "out").c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, (scratch_ / "err").c_str(), O_WRONLY | O_CREAT, 0600);
  const int error = posix_spawnp(&id_, pointers[0], &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + command[0]);
}

// A launcher that is asked to end takes its ranks along, which it cannot do if it is killed at once.
Process::~Process() {
  if (id_ == 0) return;
  signal(SIGTERM);
  if (comes_true([&] { return waitpid(id_, nullptr, WNOHANG) != 0; }, 5)) return;
  signal(SIGKILL);
  waitpid(id_, nullptr, 0);
}

void Process::signal(int number) const { kill(id_, number); }

Finished Process::wait(double seconds) {
  int status = 0;
  rusage usage{};
  if (!comes_true([&] { return wait4(id_, &status, WNOHANG, &usage) != 0; }, seconds)) {
    throw std::runtime_error("timed out: " + read_file(scratch_ / "err"));
  }
  id_ = 0;
  return {WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status),
          WIFSIGNALED(status),
          read_file(scratch_ / "out"),
          read_file(scratch_ / "err"),
          read_file(scratch_ / "stats"),
          static_cast<double>(usage.ru_maxrss) * 1024 / 1e6};
}

void wait_until(const std::function<bool()>& condition) {
  if (!comes_true(condition, 60)) throw std::runtime_error("timed out");
}

std::string built(const std::string& path) { return WARPLINE_BINARY_DIR "/" + path; }

Words warpline_run(const std::string& text) { return Words{built("warpline"), "run"} + words(text + " --stats STATS"); }

Words hard_case(const std::string& text) { return Words{built("tests/hard_cases")} + words(text + " --stats STATS"); }

Words batch(const std::string& text) { return Words{built("tests/batch")} + words(text + " --stats STATS"); }

Words mpirun(unsigned ranks, bool over_tcp) {
  return Words{WARPLINE_MPIEXEC, "-n", std::to_string(ranks)} +
         words(std::string(
                   "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca odls_base_sigkill_timeout 0 "
                   "--mca oob_tcp_if_include lo --mca btl_tcp_if_include lo --mca btl ") +
               (over_tcp ? "self,tcp" : "self,vader"));
}

}  // namespace warpline::test
