// What comes back from a checkpoint or from another rank, and what --check says of a serialize that is wrong.
#include <doctest/doctest.h>

#include <bitset>

#include "tests/support/process.hpp"
#include "tests/support/simulated_job.hpp"

namespace warpline::test {
namespace {

template <class T>
T written_and_read(const T& value) {
  const detail::ValueOps ops = detail::describe_value<T>();
  const detail::Bytes bytes = ops.write_to_bytes(&value);
  std::string_view rest = bytes;
  alignas(T) std::array<std::byte, sizeof(T)> room{};
  ops.read(room.data(), rest, detail::Format::current);
  CHECK(rest.empty());
  T* read = std::launder(reinterpret_cast<T*>(room.data()));
  T result = std::move(*read);
  std::destroy_at(read);
  return result;
}

struct Job {
  int urgency = 0;
  int id = 0;
  bool operator==(const Job&) const = default;
};
struct ByUrgency {
  bool operator()(const Job& a, const Job& b) const { return a.urgency < b.urgency; }
  std::size_t operator()(const Job& job) const { return static_cast<std::size_t>(job.urgency); }
};
struct EquallyUrgent {
  bool operator()(const Job& a, const Job& b) const { return a.urgency == b.urgency; }
};

/// One copy is written and read back before each change, and the other never is.
template <class Container, class Make>
void check_order_through_changes(Make make) {
  Random random(1);
  Container kept;
  Container moved;
  for (int change = 0; change < 400; ++change) {
    moved = written_and_read(moved);
    const auto element = make(static_cast<int>(random.below(change < 200 ? 12 : 300)), change);
    for (Container* container : {&kept, &moved}) {
      container->insert(element);
      if (change % 5 == 4) container->erase(container->begin());
      if (change == 150) container->clear();
      if constexpr (requires { container->rehash(0); }) {
        if (change == 250) container->max_load_factor(3);
        if (change == 350) container->reserve(2000);
      }
    }
    REQUIRE(std::ranges::equal(kept, moved));
  }
}

TEST_CASE("associative containers come back in their own order, and keep to it through later changes") {
  const auto pair = [](int key, int id) { return std::pair(key, id); };
  const auto named = [](int key, int id) { return std::pair(std::to_string(key), id); };
  const auto job = [](int key, int id) { return Job{key, id}; };
  check_order_through_changes<std::multimap<int, int>>(pair);
  check_order_through_changes<std::multiset<Job, ByUrgency>>(job);
  check_order_through_changes<std::unordered_map<int, int>>(pair);
  check_order_through_changes<std::unordered_map<std::string, int>>(named);
  check_order_through_changes<std::unordered_multimap<int, int>>(pair);
  check_order_through_changes<std::unordered_multimap<std::string, int>>(named);
  check_order_through_changes<std::unordered_set<Job, ByUrgency, EquallyUrgent>>(job);
  check_order_through_changes<std::unordered_multiset<Job, ByUrgency, EquallyUrgent>>(job);
}

TEST_CASE("a priority queue gives its ties in the same order") {
  std::priority_queue<Job, std::vector<Job>, ByUrgency> kept;
  for (int id = 0; id < 100; ++id) kept.push({id % 3, id});
  for (auto moved = kept; !kept.empty(); kept.pop(), moved.pop()) {
    moved = written_and_read(moved);
    REQUIRE(moved.top() == kept.top());
  }
}

struct Assorted {
  std::queue<Job> queue;
  std::stack<Job> stack;
  std::bitset<70> bits;
  std::forward_list<Job> list;
  std::map<int, std::optional<Job>> map;

  bool operator==(const Assorted&) const = default;
  template <class Archive>
  void serialize(Archive& archive) {
    archive(queue, stack, bits, list, map);
  }
};

TEST_CASE("plain structs and the container adaptors need no serialize of their own") {
  Assorted assorted{{}, {}, 5, {{1, 2}, {3, 4}}, {{7, Job{5, 6}}}};
  assorted.queue.push({8, 9});
  assorted.stack.push({10, 11});
  CHECK(written_and_read(assorted) == assorted);
}

struct Doubling {
  int value = 0;
  template <class Archive>
  void save(Archive& archive) const {
    archive(2 * value);
  }
  template <class Archive>
  void load(Archive& archive) {
    archive(value);
  }
};

TEST_CASE("a trivially copyable type's own serializer is used, except to read version 1") {
  CHECK(written_and_read(Doubling{3}).value == 6);
  CHECK(written_and_read(std::array{Doubling{3}})[0].value == 6);
  const Doubling stored{3};
  std::string_view rest(reinterpret_cast<const char*>(&stored), sizeof stored);
  Doubling read;
  detail::describe_value<Doubling>().read(&read, rest, detail::Format::version_1);
  CHECK(read.value == 3);
}

/// A quarter of its LPs do all the work, so the balancer wants to move some.
template <class Held>
struct Totting {
  static constexpr bool incremental = true;
  struct State {
    Held total{};
  };
  struct Message {};

  static LpId size() { return 64; }
  static std::uint64_t& total(State& state) {
    if constexpr (std::is_pointer_v<Held>) {
      return *state.total;
    } else {
      return state.total;
    }
  }
  mutable std::array<std::uint64_t, 64> totals{};
  void init(State& state, Context<Message>& ctx) const {
    if constexpr (std::is_pointer_v<Held>) state.total = &(totals.at(ctx.self()) = 0);
    if (ctx.self() < 16) ctx.send(ctx.self(), 1, {});
  }
  static void handle(State& state, const Message& message, Context<Message>& ctx) {
    ctx.save(total(state));
    ctx.print(std::to_string(total(state) = 3 * total(state) + ctx.sender()));
    ctx.send(ctx.random().below(16), ctx.random().exponential(1), message);
  }
};

TEST_CASE("a state that holds a pointer stays on its rank") {
  Options options = speculating(until(500));
  options.log_level = LogLevel::off;
  Cluster cluster{2, 1};
  cluster.step_seconds = 1e-4;
  const Outcome by_value = simulate(Totting<std::uint64_t>{}, options, cluster);
  const Outcome by_pointer = simulate(Totting<std::uint64_t*>{}, options, cluster);
  CHECK(by_value.statistics.migrations > 0);
  CHECK(by_pointer.statistics.migrations == 0);
  CHECK(by_pointer.output == by_value.output);
}

TEST_CASE("no flag turns ctx.save off for a state that points to what it saves") {
  const Outcome expected = run_sequentially(Totting<std::uint64_t*>{}, until(50));
  for (const auto choose :
       {+[](Options& o) { o.state_saving = StateSaving::copy; }, +[](Options& o) { o.save_interval = 4; },
        +[](Options& o) { o.lazy_reevaluation = true; }}) {
    Options options = until(50);
    options.log_level = LogLevel::off;
    options.placement = Placement::round_robin;
    choose(options);
    const Outcome outcome = simulate(Totting<std::uint64_t*>{}, options, {1, 4});
    CHECK(outcome.statistics.rollbacks > 0);
    CHECK(outcome.difference_from(expected) == "");
  }
}

enum class Flaw : std::uint8_t { none, shallow_copy, field_for_finish, order, message_field, pointer };

template <Flaw flaw>
struct Flawed {
  struct State {
    std::conditional_t<flaw == Flaw::shallow_copy, std::shared_ptr<int>, std::optional<int>> visits;
    int hits = 0;
    int cache = 0;  // rightly left out
    const int* step = nullptr;
    std::vector<int> log;

    template <class Archive>
    void save(Archive& archive) const {
      std::vector<int> written = log;
      if (flaw == Flaw::order) std::sort(written.begin(), written.end());
      archive(*visits, flaw == Flaw::field_for_finish ? 0 : hits, written);
    }
    template <class Archive>
    void load(Archive& archive) {
      start();
      archive(*visits, hits, log);
    }
    void start() {
      if constexpr (flaw == Flaw::shallow_copy) {
        visits = std::make_shared<int>();
      } else {
        visits = 0;
      }
    }
  };
  struct Message {
    std::string text;
    template <class Archive>
    void serialize(Archive& archive) {
      if (flaw != Flaw::message_field) archive(text);
    }
  };

  int one = 1;

  static LpId size() { return 1; }
  void init(State& state, Context<Message>& ctx) const {
    state.start();
    state.step = &one;
    ctx.send(0, 1, {"hello"});
  }
  static void handle(State& state, const Message& message, Context<Message>& ctx) {
    ++*state.visits;
    state.cache = static_cast<int>(state.log.size());
    if (flaw == Flaw::pointer) ctx.print(std::to_string(*state.step));
    state.log.push_back(-state.cache);
    ctx.print(message.text + std::to_string(state.log.front()));
    if (state.cache == 0) state.hits = 99;
    ctx.send(0, 1, message);
  }
  static void finish(const State& state, Context<Message>& ctx) { ctx.print(std::to_string(state.hits)); }
};

template <Flaw flaw>
std::string finding() {
  Options options = until(flaw == Flaw::field_for_finish ? 2 : 5);
  options.check = true;
  return run_natively(Flawed<flaw>{}, options).error;
}

TEST_CASE("--check finds a shallow copy, and a serialize that loses a field or an order") {
  CHECK(finding<Flaw::none>() == "");
  CHECK(contains(finding<Flaw::shallow_copy>(), "If the copy is shallow"));
  CHECK(contains(finding<Flaw::field_for_finish>(), "in finish at time 2: State's serialize loses a field"));
  CHECK(contains(finding<Flaw::order>(), "at time 3: State's serialize loses a field or an order"));
  CHECK(contains(finding<Flaw::message_field>(), "Message's serialize loses"));
  if (!sanitized) CHECK(contains(finding<Flaw::pointer>(), "read back, the handler crashes"));
}

TEST_CASE("the members of a plain type are found without the compiler's help, so its padding can be left out") {
  struct Inner {
    std::uint16_t count;
    std::array<float, 2> pair;
  };
  struct Padded {
    char kind;
    double amount;
    Inner inner;
  };
  std::vector<std::uint64_t> offsets;
  for (const detail::Field& field : detail::fields_of<Padded>()) offsets.push_back(field.offset);
  CHECK(offsets == std::vector<std::uint64_t>{0, 8, 16, 20, 24});

  Padded value;
  std::memset(&value, 0x55, sizeof value);
  detail::ValueOps ops = detail::describe_value<Padded>();
  const detail::Bytes by_compiler = ops.likely_image(&value);
  ops.image = nullptr;
  CHECK(ops.likely_image(&value) == by_compiler);
  CHECK(std::ranges::count(by_compiler, 0) == 7 + 2 + 4);
}

}  // namespace
}  // namespace warpline::test
