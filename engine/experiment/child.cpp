#include "engine/experiment/child.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <mutex>

#include "engine/base/clock.hpp"
#include "engine/base/failure.hpp"
#include "engine/base/tuning.hpp"
#include "engine/base/write_all.hpp"

namespace warpline::detail {
namespace {

[[noreturn]] void be_child(const std::function<Bytes()>& work, int pipe) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  int status = 0;
  Bytes answer;
  try {
    answer = work();
  } catch (...) {
    const Error error = current_error();
    status = error.status();
    answer = error.what();
  }
  Bytes message;
  put(message, status);
  put_text(message, answer);
  std::fflush(nullptr);
  _exit(write_all(pipe, message) ? 0 : 1);
}

Bytes listen_to(pid_t child, int pipe, const std::atomic<int>* interrupt) {
  Bytes message;
  std::array<char, 1 << 14> buffer{};
  for (double signalled_at = -1;;) {
    if (const int signal = interrupt != nullptr ? interrupt->load() : 0; signal != 0) {
      if (signalled_at < 0 && kill(child, signal) == 0) signalled_at = monotonic_seconds();
      if (signal != SIGUSR1 && monotonic_seconds() - signalled_at > tuning::seconds_to_return) kill(child, SIGKILL);
    }
    if (pollfd readable{pipe, POLLIN, 0}; poll(&readable, 1, 20) <= 0) continue;
    const ssize_t size = read(pipe, buffer.data(), buffer.size());
    if (size <= 0) return message;
    message.append(buffer.data(), static_cast<std::size_t>(size));
  }
}

}  // namespace

Bytes in_child_process(const std::function<Bytes()>& work, const std::atomic<int>* interrupt) {
  std::array<int, 2> ends{};
  pid_t child = -1;
  {
    // Another child must not inherit this one's end of the pipe, or its end would not be seen.
    static std::mutex one_at_a_time;
    const std::lock_guard lock(one_at_a_time);
    std::fflush(nullptr);
    if (pipe2(ends.data(), O_CLOEXEC) != 0 || (child = fork()) < 0)
      throw ResourceError("cannot start a process for a run: " + std::generic_category().message(errno));
    if (child == 0) be_child(work, ends[1]);
    close(ends[1]);
  }
  const Bytes message = listen_to(child, ends[0], interrupt);
  close(ends[0]);
  int ending = 0;
  waitpid(child, &ending, 0);
  if (WIFSIGNALED(ending)) {
    const int asked = interrupt != nullptr ? interrupt->load() : 0;
    throw Error(128 + (asked != 0 ? asked : WTERMSIG(ending)),
                fmt::format("its process died of signal {}", WTERMSIG(ending)));
  }
  if (message.empty()) throw ModelError(fmt::format("its process exited with status {}", WEXITSTATUS(ending)));
  std::string_view rest = message;
  const int status = take<int>(rest);
  if (status != 0) throw_error(status, std::string(take_text(rest)));
  return Bytes(take_text(rest));
}

}  // namespace warpline::detail
