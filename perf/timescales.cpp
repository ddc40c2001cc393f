// PHOLD with the spreads of timestamps that defeat calendar queues, on warpline or on a plain binary heap.
//
//   timescales tied|two-scales|shifting heap
//   timescales tied|two-scales|shifting [warpline's flags]
#include <cstdio>
#include <queue>
#include <string_view>
#include <tuple>
#include <vector>
#include <warpline/warpline.hpp>

namespace {

using warpline::LpId;
using warpline::Random;
using warpline::Time;

constexpr LpId lps = 8192;
constexpr std::uint32_t hops = 600;

enum class Spread { tied, two_scales, shifting };

struct Hopper {
  struct State {
    Random random;
  };
  struct Message {
    std::uint32_t hop = 0;
  };
  Spread spread = Spread::tied;

  LpId size() const { return lps; }

  template <class Context>
  void init(State& state, Context& ctx) const {
    state.random = Random(ctx.self() * 0xd1342543de82ef95ULL);
    ctx.send(ctx.self(), delay(state, ctx.now()), Message{});
  }

  template <class Context>
  void handle(State& state, const Message& message, Context& ctx) const {
    if (message.hop == hops) return;
    const LpId to = state.random.uniform() < 0.25 ? state.random.below(lps) : ctx.self();
    ctx.send(to, delay(state, ctx.now()), Message{message.hop + 1});
  }

  Time delay(State& state, Time now) const {
    if (spread == Spread::tied) return 1;
    if (spread == Spread::two_scales) return state.random.exponential(state.random.uniform() < 0.5 ? 1e-3 : 1e3);
    return state.random.exponential(now < hops / 2.0 ? 1 : 1e6);
  }
};

/// Orders events by time and sender, then by when they were sent.
class HeapKernel {
 public:
  std::uint64_t run(const Hopper& model) {
    std::vector<Hopper::State> states(lps);
    for (current_.to = 0; current_.to < lps; ++current_.to) model.init(states[current_.to], *this);
    for (; !pending_.empty();) {
      current_ = pending_.top();
      pending_.pop();
      model.handle(states[current_.to], current_.message, *this);
    }
    return sent_;
  }

  LpId self() const { return current_.to; }
  Time now() const { return current_.time; }
  void send(LpId to, Time delay, Hopper::Message message) {
    pending_.push({now() + delay, current_.to, static_cast<std::uint32_t>(to), sent_++, message});
  }

 private:
  struct Event {
    Time time;
    std::uint32_t sender, to, number;
    Hopper::Message message;
    bool operator<(const Event& other) const {
      return std::tie(time, sender, number) > std::tie(other.time, other.sender, other.number);
    }
  };

  std::priority_queue<Event> pending_;
  Event current_{};
  std::uint32_t sent_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  const std::string_view name = argv[1];
  const Hopper model{name == "tied" ? Spread::tied : name == "two-scales" ? Spread::two_scales : Spread::shifting};
  if (argc != 3 || std::string_view(argv[2]) != "heap") return warpline::run_main(model, argc - 1, argv + 1);
  std::printf("{\"committed_events\": %s}\n", std::to_string(HeapKernel().run(model)).c_str());
}
