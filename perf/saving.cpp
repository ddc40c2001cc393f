// PHOLD with a state of any size, of which an event changes one word, and with every way to undo it.
#include <vector>
#include <warpline/warpline.hpp>

struct Ballast {
  static constexpr bool incremental = true;
  using State = std::vector<std::uint64_t>;
  struct Message {};
  using Context = warpline::Context<Message>;

  std::uint64_t bytes = 64;

  void flags(warpline::Flags& flags) { flags.add("--bytes", bytes, "Size of each state"); }
  static warpline::LpId size() { return 512; }

  void init(State& state, Context& ctx) const {
    state.resize(bytes / sizeof(std::uint64_t));
    for (int count = 0; count < 4; ++count) ctx.send(ctx.self(), ctx.random().exponential(1), {});
  }

  static std::size_t handle(State& state, const Message& message, Context& ctx) {
    warpline::Random& random = ctx.random();
    const std::size_t word = random.below(state.size());
    ctx.save(state[word]);
    ++state[word];
    ctx.send(random.bernoulli(0.25) ? random.below(size()) : ctx.self(), random.exponential(1), message);
    return word;
  }
  static void reverse(State& state, const Message& /*message*/, std::size_t word) { --state[word]; }
};

int main(int argc, char** argv) { return warpline::run_main(Ballast{}, argc, argv); }
