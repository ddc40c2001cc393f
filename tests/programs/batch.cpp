// Models for the tests of batch jobs: batch NAME [flags]
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "engine/base/launcher.hpp"
#include "warpline/warpline.hpp"

#if !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
/// Stands for a network file system, which finds out about a quota only when a file is closed.
extern "C" int close(int fd) {
  std::error_code error;
  const bool is_over_quota =
      std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(fd), error).string().find("over-quota/") !=
          std::string::npos &&
      lseek(fd, 0, SEEK_END) > 0;
  const auto result = static_cast<int>(syscall(SYS_close, fd));
  if (is_over_quota) errno = EDQUOT;
  return is_over_quota ? -1 : result;
}
#endif

namespace {

using namespace warpline;

/// Each LP ticks, and now and then prints what it has heard. The last one misbehaves at time 3, if asked to.
struct Ticking {
  struct State {
    char is_started = 0;
    double heard = 0;
  };
  enum class Message : std::uint8_t { tick, greeting };

  unsigned lps = 2;
  unsigned period = 1;
  std::string trouble;
  std::string mark;

  void flags(Flags& flags) {
    flags.add("--lps", lps, "LPs");
    flags.add("--period", period, "Of the lines");
    flags.add("--trouble", trouble, "loop, sleep, crash, exit, exit-at-commit, fork or stack");
    flags.add("--mark", mark, "A file that shows that the trouble has begun");
  }
  void prepare(Options& /*options*/) const {
    if (trouble.starts_with("read ") && !std::ifstream(trouble.substr(5))) throw InputError("cannot " + trouble);
  }
  LpId size() const { return lps; }
  static Time lookahead() { return 50; }
  static void init(State& /*state*/, Context<Message>& ctx) { ctx.send(ctx.self(), 1, Message::tick); }
  void handle(State& state, Message message, Context<Message>& ctx) const {
    state.heard += ctx.random().uniform();
    if (message != Message::tick) return;
    ctx.tally("=heard", state.heard);
    if (ctx.self() + 1 == lps && ctx.now() == 3) misbehave(ctx);
    if (static_cast<std::uint64_t>(ctx.now()) % period == 0) {
      ctx.print(std::to_string(static_cast<std::uint64_t>(ctx.now())) + " " + std::to_string(state.heard));
      if (period > 1) ctx.print_to("lps/" + std::to_string(ctx.self()), std::to_string(state.heard));
    }
    ctx.send(ctx.random().below(lps), lookahead(), Message::greeting);
    ctx.send(ctx.self(), 1, Message::tick);
  }

  void misbehave(Context<Message>& ctx) const {
    if (!mark.empty()) std::ofstream(mark).put('x');
    for (const volatile bool is_stuck = trouble == "loop"; is_stuck;) {
    }
    while (trouble == "sleep") pause();
    if (trouble == "crash") std::abort();
    if (trouble == "exit") std::exit(0);
    if (trouble == "exit-at-commit") ctx.on_commit([] { std::exit(0); });
    if (trouble == "stack") descend(3000);
    if (trouble != "fork") return;
    int status = 0;
    if (const pid_t child = fork(); child == 0 || waitpid(child, &status, 0) != child) std::exit(7);
    ctx.print("the child gave " + std::to_string(WEXITSTATUS(status)));
  }
  [[gnu::noinline]] static char descend(int kilobytes) {  // NOLINT(misc-no-recursion)
    std::array<volatile char, 1024> frame{};
    if (kilobytes > 0) frame[0] = descend(kilobytes - 1);
    return frame[0];
  }
};

/// The traits call it copyable, but a copy would not compile.
class Unique : public Ticking {
 public:
  void prepare(const Options& options) { seeds_.push_back(std::make_unique<std::uint64_t>(options.seed)); }
  void finish(const State& /*state*/, Context<Message>& ctx) const { ctx.print(std::to_string(*seeds_.front())); }

 private:
  std::vector<std::unique_ptr<std::uint64_t>> seeds_;
};

/// One model as two builds might have it.
template <class First, class Second>
struct Till {
  struct State {
    First first = 0;
    Second second = 0;
  };
  struct Message {};

  double time_limit = 1;

  void flags(Flags& flags) { flags.add("--time-limit", time_limit, "The time of the one event"); }
  static std::string name() { return "till"; }
  static LpId size() { return 1; }
  void init(State& /*state*/, Context<Message>& ctx) const { ctx.send(0, time_limit, {}); }
  static void handle(State& /*state*/, const Message& /*message*/, Context<Message>& ctx) {
    ctx.print(std::to_string(ctx.now()));
  }
};

/// The last rank leaves between two steps, or between two runs.
int desert(bool between_steps) {
  const Ticking model;
  Options options;
  options.threads = 1;
  options.end = 10;
  const bool is_last = detail::find_launcher().value().rank == 1;
  if (Simulation simulation(model, options); between_steps) {
    simulation.run_until(5);
    if (is_last) return 0;
    simulation.finish();
  } else {
    simulation.finish();
  }
  if (!is_last) run(model, options);
  return 0;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string name = argc > 1 ? argv[1] : "";
  --argc;
  ++argv;
  if (name == "unique") return run_main(Unique(), argc, argv);
  if (name == "till") return run_main(Till<std::int64_t, double>{}, argc, argv);
  if (name == "rebuilt-till") return run_main(Till<double, std::int64_t>{}, argc, argv);
  if (name.starts_with("desert")) return desert(name == "desert-between-steps");
  return run_main(Ticking{}, argc, argv);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
