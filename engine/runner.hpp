// One worker's lasting share of a run, and the running of handlers, which every kernel does alike.
#pragma once

#include <functional>
#include <optional>

#include "engine/event_store.hpp"
#include "engine/faults/ending.hpp"
#include "engine/faults/trap.hpp"
#include "engine/node.hpp"
#include "engine/report/profile.hpp"
#include "engine/results/lines.hpp"
#include "engine/results/metrics.hpp"
#include "memory/journal.hpp"
#include "sched/pending_set.hpp"
#include "sched/throttle.hpp"

namespace warpline::detail {

/// The data of a `sample` effect.
struct Sample {
  double value;
  std::int64_t amount;
  std::uint32_t series;
  std::uint32_t is_count;
};

/// At a quiescent cut all of a worker's events are in `pending`, so either kernel can take over from there.
class alignas(64) Runner final : public Replayer {
 public:
  enum class Stage : std::uint8_t { init, events, finish };

  Runner(Node& shared, unsigned thread);
  ~Runner();
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;

  /// Runs one of the model's functions. What it did is left in `activation`. If false, `failure` says why.
  [[gnu::always_inline]] bool invoke(void (*function)(const void*, void*, Activation&), const Event& event,
                                     std::uint32_t serial, void* state) {
    begin(event, serial);
    trap.enter(Phase::model);
    try {
      function(model_, state, activation);
    } catch (...) {
      trap.enter(Phase::scheduling);
      fail_by_exception();
    }
    trap.enter(Phase::scheduling);
    if (activation.serial > most_serial) [[unlikely]]
      fail("it made more than 536870912 sends at one time");
    return !activation.failed;
  }
  [[gnu::always_inline]] bool handle(const Event& event, std::uint32_t serial, void* state) {
    return invoke(handle_, event, serial, state);
  }
  /// Fails the present event, unless it has failed already.
  void fail(std::string_view cause, StopReason reason = StopReason::model_error);
  void fail_by_signal(int signal);
  /// Throws away what the last handler did.
  void discard(Fate fate);
  /// Adds the present event to the trace.
  void trace();

  /// Takes the next event out of the pending set, and fetches those that follow into cache.
  [[gnu::always_inline]] Event* pop(const Entry* earliest) {
    Event* event = earliest->event;
    pending.pop(earliest);
    __builtin_prefetch(pending.upcoming(PendingSet::horizon), 1);
    __builtin_prefetch(&node.lp(pending.upcoming(PendingSet::horizon / 3)->to), 1);
    return event;
  }

  /// Like pending.peek, after dropping the cancelled events in front.
  const Entry* peek_live();

  void count_commit(const Event& event) {
    ++counts.committed_events;
    const std::uint64_t mark = fingerprint(event.key, event.to);
    digest += fingerprint_ == nullptr ? mark : Random(mark ^ fingerprint_(model_, events.message(event)))();
    latest_commit = std::max(latest_commit, event.key.time);
  }
  /// Whether committing an event takes only its key, and freeing it only a push on the free list.
  bool has_plain_events() const { return fingerprint_ == nullptr && !events.needs_release(); }
  /// Commits effects in the order of their chain, and frees them.
  void commit_effects(Effect* first, const Key& key, Lp lp);
  void undo_effects(Effect* newest, Fate fate);
  static Effect* reversed(Effect* chain);

  /// Counts an event that will never run, so that the pending set is swept before they pile up.
  void add_litter() { ++litter_; }
  void remove_litter() { litter_ -= litter_ != 0 ? 1 : 0; }
  void drop(Event* litter) {
    remove_litter();
    events.release(litter);
  }
  bool is_littered(std::size_t share = 4) const { return litter_ > 64 + pending.size() / share; }
  /// Frees cancelled events, and retracted ones whose retraction was issued before `committed`.
  void sweep(const Key& committed, const std::function<void(Event*)>& on_drop);

  /// Marks the start of a batch of events; no single event may allocate more than the budget from here.
  void open_batch() { balance_cap_ = account.balance() + node.ledger.budget() / 4 * 5; }
  /// Fails the present event by throwing, if it has passed that limit.
  void limit_allocation();

  /// For the report.
  void take_reading(double seconds);

  void coast(const Event& event, std::uint32_t serial, void* state) override;
  void release(Event* event) override { events.release(event); }
  double now() const override { return node.platform.now(); }

  Node& node;
  const unsigned worker;  // in the job
  Account account;
  Pool pool;
  EventStore events;
  PendingSet pending;
  Activation activation;
  Trap trap;
  Throttle throttle;
  Profile profile;

  Stage stage = Stage::init;
  Time gvt = 0;
  Ending failure;                // of the last handler that failed
  std::optional<Ending> ending;  // that has proved real
  bool overshot = false;         // an event past the ending ran and could not be undone
  bool muted = false;            // while the run is repeated to rebuild its states

  // What has committed.
  Statistics counts;
  std::uint64_t digest = 0;
  Time latest_commit = 0;
  Metrics metrics;
  Bytes lines;

  // Written by the monitor.
  alignas(64) Costs sampled_costs;
  alignas(64) std::atomic<bool> swollen{false};
  std::atomic<bool> machine_full{false};

 private:
  static constexpr std::uint32_t most_serial = std::uint32_t{1} << 31 | first_serial;

  void begin(const Event& event, std::uint32_t serial) {
    activation.event = &event;
    activation.sent = nullptr;
    activation.effects = nullptr;
    activation.serial = serial;
    activation.seeded = activation.failed = activation.unrepeatable = false;
  }
  void fail_by_exception();
  std::string place_of(const Key& key, Lp lp) const;
  void commit_effect(Effect& effect, const Key& key, Lp lp, std::uint64_t& line_number);
  void release_effect(Effect* effect) { pool.release(effect, sizeof(Effect) + effect->size); }

  const void* model_;
  void (*handle_)(const void*, void*, Activation&);
  std::uint64_t (*fingerprint_)(const void*, const void*);
  std::size_t litter_ = 0;
  std::int64_t balance_cap_ = 0;
};

}  // namespace warpline::detail
