// Runs programs as a user would, each in a scratch folder and with a time-out.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace warpline::test {

using Words = std::vector<std::string>;

Words operator+(Words a, const Words& b);
/// At spaces.
Words words(const std::string& text);

std::string read_file(const std::filesystem::path& path);
bool contains(const std::string& text, const std::string& part);

class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  std::string operator/(const std::string& name) const { return (path_ / name).string(); }
  /// Returns the file's path.
  std::string write(const std::string& name, const std::string& contents) const;

 private:
  std::filesystem::path path_;
};

struct Finished {
  int status = 0;  // 128 + signal if one killed it
  bool killed = false;
  std::string out;
  std::string err;
  std::string stats;
  double resident_mb = 0;  // of its largest process

  /// A value in the statistics, by its path as in "/results/counters/kills".
  double number(const std::string& path) const;
  std::string text(const std::string& path) const;
};

/// The word STATS stands for a file whose contents come back in `stats`.
class Process {
 public:
  explicit Process(Words command);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  void signal(int number) const;
  /// Throws after the time-out.
  Finished wait(double seconds = 240);

 private:
  Scratch scratch_;
  pid_t id_ = 0;
};

inline Finished run_command(Words command) { return Process(std::move(command)).wait(); }
/// Throws if it does not come true in a minute.
void wait_until(const std::function<bool()>& condition);

/// A built program, by its path in the build folder.
std::string built(const std::string& path);
/// `warpline run` with these words, and with statistics.
Words warpline_run(const std::string& text);
/// A model of tests/programs/hard_cases.cpp, likewise.
Words hard_case(const std::string& text);
/// And one of tests/programs/batch.cpp.
Words batch(const std::string& text);
/// On this machine alone: over shared memory, or TCP on loopback.
Words mpirun(unsigned ranks, bool over_tcp = false);

#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
inline constexpr bool sanitized = true;
#else
inline constexpr bool sanitized = false;
#endif

}  // namespace warpline::test
