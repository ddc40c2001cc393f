// Models for the tests that need whole processes: hard_cases NAME [flags]
#undef NDEBUG
#include "tests/support/hard_cases.hpp"

#include <mpi.h>
#include <unistd.h>

#include <cassert>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <thread>

#include "engine/transport/mpi_collectives.hpp"
#include "tests/support/tangle.hpp"

namespace {

using namespace warpline;

/// LP 1 faults if it runs before the slow LP 0 has sent it a divisor. It leaves a mark first, for which LP 0 waits.
struct Reckless {
  struct State {
    int divisor = 0;
  };
  struct Message {};

  std::string fault;
  std::string mark;
  bool real = false;

  void flags(Flags& flags) {
    flags.add("--fault", fault, "null, divide, assert, stack, loop or slow");
    flags.add("--mark", mark, "A file that shows that the fault was reached");
    flags.add("--real", real, "Never send the divisor");
  }
  static LpId size() { return 2; }
  static void init(State& /*state*/, Context<Message>& ctx) {
    ctx.send(ctx.self(), static_cast<Time>(1 + 2 * ctx.self()), {});
  }

  void handle(State& state, const Message& /*message*/, Context<Message>& ctx) const {
    if (ctx.self() == 0) {
      while (!mark.empty() && !std::filesystem::exists(mark)) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      ctx.print("sent");
      if (!real) ctx.send(1, 1, {});
    } else if (ctx.sender() == 0) {
      state.divisor = 7;
    } else {
      if (state.divisor == 0 && !mark.empty()) std::ofstream(mark).put('x');
      ctx.print(std::to_string(risk(state.divisor)));
    }
  }

  static int descend(const volatile int& floor) {  // NOLINT(misc-no-recursion)
    const volatile int copy = floor;
    return copy != 0 ? 1 : descend(copy) + copy;
  }

  int risk(int given) const {
    const volatile int divisor = given;
    const volatile int* volatile pointer = divisor != 0 ? &divisor : nullptr;
    if (fault == "slow") std::this_thread::sleep_for(std::chrono::milliseconds(300));
    assert(fault != "assert" || divisor != 0);
    if (fault == "loop") {
      while (divisor == 0) {  // NOLINT(bugprone-infinite-loop)
      }
    }
    return fault == "null" ? *pointer : fault == "divide" ? 42 / divisor : fault == "stack" ? descend(divisor) : 1;
  }
};

/// LP 1 loops at time 1001 unless LP 0 has just warned it, with a delay far below any that came before.
struct Unwarned {
  struct State {
    bool is_warned = false;
  };
  enum class Message : std::uint8_t { tick, hello, warning };

  static LpId size() { return 2; }
  static void init(State& /*state*/, Context<Message>& ctx) { ctx.send(ctx.self(), 1, Message::tick); }
  static void handle(State& state, Message message, Context<Message>& ctx) {
    if (message == Message::warning) state.is_warned = true;
    if (message != Message::tick) return;
    // Each tick is slow enough for the engine to have guessed a lookahead by then.
    std::this_thread::sleep_for(std::chrono::microseconds(ctx.self() == 0 && ctx.now() == 1000 ? 50'000 : 20));
    if (ctx.self() == 0 && ctx.now() == 1000) ctx.send(1, 0.5, Message::warning);
    for (const volatile bool stuck = ctx.self() == 1 && ctx.now() == 1001 && !state.is_warned; stuck;) {
    }
    ctx.send(1 - ctx.self(), 100, Message::hello);
    ctx.send(ctx.self(), 1, Message::tick);
  }
};

struct Unportable {
  struct State {};
  struct Message {
    std::vector<int> values;
  };
  static LpId size() { return 2; }
  static void init(State& /*state*/, Context<Message>& /*ctx*/) {}
  static void handle(State& /*state*/, const Message& /*message*/, Context<Message>& /*ctx*/) {}
};

/// Never ends, and its last LP's process is killed.
struct Doomed {
  struct State {};
  struct Message {};
  static LpId size() { return 2; }
  static void init(State& /*state*/, Context<Message>& ctx) { ctx.send(ctx.self(), 1, {}); }
  static void handle(State& /*state*/, const Message& message, Context<Message>& ctx) {
    if (ctx.self() == 1 && ctx.now() == 1000) kill(getpid(), SIGKILL);
    ctx.send(ctx.self(), 1, message);
  }
};

/// A wrong model, whose event depends on the number of threads.
struct Fickle {
  struct State {};
  struct Message {};

  Time delay = 0;

  void prepare(const Options& options) { delay = options.threads == 2 ? 2 : 1; }
  static LpId size() { return 1; }
  void init(State& /*state*/, Context<Message>& ctx) const { ctx.send(0, delay, {}); }
  static void handle(State& /*state*/, const Message& /*message*/, Context<Message>& /*ctx*/) {}
};

/// A departure that overtakes its arrival reads through null, with a large state and perhaps a large local.
struct Yards {
  struct State {
    std::vector<char> map = std::vector<char>(200'000, 1);
    int stock = 0;
  };
  struct Message {
    enum class Kind : std::uint8_t { order, relay, arrival, departure } kind;
    LpId yard;
  };

  unsigned local_bytes = 0;

  void flags(Flags& flags) { flags.add("--local-bytes", local_bytes, "That a departure allocates"); }
  static LpId size() { return 16; }
  static void init(State& /*state*/, Context<Message>& ctx) { ctx.send(ctx.self(), ctx.random().exponential(1), {}); }
  void handle(State& state, const Message& message, Context<Message>& ctx) const {
    using enum Message::Kind;
    if (message.kind == order) {
      const LpId yard = ctx.random().below(size());
      ctx.send(ctx.random().below(size()), 1, {relay, yard});
      ctx.send(yard, 2.1, {departure, yard});
      ctx.send(ctx.self(), ctx.random().exponential(1), message);
    }
    if (message.kind == relay) ctx.send(message.yard, 1, {arrival, message.yard});
    if (message.kind == arrival) ++state.stock;
    if (message.kind != departure) return;
    const std::vector<char> local(local_bytes + 1, 1);
    const char* volatile price = state.stock-- > 0 ? local.data() : nullptr;
    ctx.count("sold", *price);
  }
};

/// Runs 512 MB of plain states through the library, and leaves them on their ranks.
struct Wide {
  using State = std::array<char, 4096>;
  struct Message {};
  static LpId size() { return 1 << 17; }
  static void init(State& /*state*/, Context<Message>& /*ctx*/) {}
  static void handle(State& /*state*/, const Message& /*message*/, Context<Message>& /*ctx*/) {}
};

int run_wide() {
  Options options;
  options.threads = 1;
  options.gather_states = false;
  const bool is_empty = run(Wide{}, options).states.empty();
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmPeak:")) std::puts(line.substr(7).c_str());
  }
  return is_empty ? 0 : 1;
}

// With transfers of 7 bytes, these small strings take the paths of those that are too long for an int.
int run_collectives() {
  MPI_Init(nullptr, nullptr);
  const detail::MpiCollectives world(MPI_COMM_WORLD, 7);
  const std::string own(10 * world.rank(), static_cast<char>('a' + world.rank()));
  std::string gathered;
  const std::vector<std::string> parts = world.all_gather(own);
  for (const std::string& part : parts) gathered += part;
  const std::string reduced = world.all_reduce(own, [](std::string& into, const std::string& more) { into += more; });
  const bool agree = reduced == gathered && world.exchange(std::vector(parts.size(), own)) == parts;
  if (world.rank() + 1 == parts.size()) std::puts(reduced.c_str());
  MPI_Finalize();
  return agree ? 0 : 1;
}

std::string run_hard_case(const char* kind, Options options) {
  const test::HardCase model{kind};
  std::string output;
  options.end = model.end();
  options.on_output = [&](std::string_view text) { output += text; };
  try {
    const Result<test::HardCase> result = run(model, options);
    return output + result.statistics.digest + " " + std::to_string(result.states.back().hash) + "\n";
  } catch (const ModelError& error) {
    return output + error.what() + "\n";
  }
}

// All cases in one launch, on an MPI that the program has started and a communicator of its own. The last rank is
// left out of it, so a run on the wrong communicator would hang.
int run_all(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Comm own = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank + 1 < ranks ? 0 : MPI_UNDEFINED, rank, &own);
  Options options;
  options.threads = static_cast<unsigned>(std::stoul(argv[2]));
  options.chunk_limit = 4096;
  options.gvt = std::string_view(argv[3]) == "counting" ? GvtAlgorithm::channel_counting : GvtAlgorithm::two_colour;
  if (std::string_view(argv[3]) == "sequential") options.sync = Sync::sequential;
  for (const char* kind : test::HardCase::kinds) {
    if (own == MPI_COMM_NULL) break;
    options.communicator = MPI_Comm_c2f(own);
    const std::string result = run_hard_case(kind, options);
    if (rank == 0) std::fputs(result.c_str(), stdout);
  }
  MPI_Request all_done = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &all_done);
  for (int done = 0; MPI_Test(&all_done, &done, MPI_STATUS_IGNORE), done == 0;) usleep(10'000);
  return MPI_Finalize();
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string name = argc > 1 ? argv[1] : "";
  if (name == "all") return run_all(argc, argv);
  if (name == "wide") return run_wide();
  if (name == "collectives") return run_collectives();
  --argc;
  ++argv;
  if (name == "reckless") return run_main(Reckless{}, argc, argv);
  if (name == "unwarned") return run_main(Unwarned{}, argc, argv);
  if (name == "yards") return run_main(Yards{}, argc, argv);
  if (name == "flood") return run_main(test::Flood{}, argc, argv);
  if (name == "unportable") return run_main(Unportable{}, argc, argv);
  if (name == "fickle") return run_main(Fickle{}, argc, argv);
  if (name == "doomed") return run_main(Doomed{}, argc, argv);
  if (name == "tangle")
    return run_main(test::Tangle<std::string>({.lps = 64, .lookahead = 0.25, .retracting = 0.5, .on_ring = true}), argc,
                    argv);
  return run_main(test::HardCase{name}, argc, argv);
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
