// A worker of the parallel kernel, for one segment. Threads only loop over its step, which never blocks.
#pragma once

#include "engine/timewarp/coordinator.hpp"
#include "engine/timewarp/flow_control.hpp"
#include "engine/timewarp/timeline.hpp"

namespace warpline::detail {

class alignas(64) Worker {
 public:
  enum class Step : std::uint8_t {
    worked,
    waited,  // it ran no event, but the job is moving
    idle,
    done,
  };

  /// `links` matter to the conservative protocols only.
  Worker(Runner& runner, Coordinator& coordinator, std::span<Mailbox> mailboxes, const Links& links,
         Sequence first_record);

  Step step();
  /// After the last step. Returns a number above those of all its history records.
  Sequence close();

  const Key& gvt() const { return verdict_.gvt; }
  /// The earliest event that this worker has yet to run.
  Key lowest() { return timeline_.lowest(); }

 private:
  struct Mark {
    double now, busy, executed, rolled_back;
  };

  bool receive();
  void obey(const Verdict& verdict);
  void manage_memory();
  std::size_t depth() const;
  Timeline::Batch plan_batch() const;
  bool run_batch();
  bool run_sampled(Timeline::Batch& batch, const Event& next);
  void pace(std::size_t events);
  void announce();
  bool is_wasteful();
  Mark mark() const;
  void report();

  Runner& runner_;
  const unsigned thread_;
  Coordinator& coordinator_;
  Courier courier_;
  Timeline timeline_;
  FlowControl flow_;
  std::unique_ptr<Horizon> horizon_;

  Verdict verdict_;
  Pressure pressure_ = Pressure::none;
  std::uint64_t round_ = 0;
  bool owes_report_ = false;
  bool leads_ = false;  // it had the event at GVT in this round
  std::size_t events_since_report_ = 0;
  std::size_t steps_since_report_ = 0;
  std::int64_t balance_limit_ = 0;
  std::size_t batch_size_ = 1;
  std::size_t steps_since_sample_ = 0;
  std::uint64_t executed_at_sample_;
  double now_;
  Mark marked_;
  bool was_wasteful_ = false;
  std::vector<Event*> cancelled_;
  std::vector<Courier::Sendback> sendbacks_;
};

}  // namespace warpline::detail
