// The LPs of one process while no event runs: making them, finishing them, and moving them between workers.
#pragma once

#include <memory>
#include <vector>

#include "engine/core/worker_state.hpp"

namespace warpline::detail {

/// All ranks call each function together. A failure of the model is left in a worker's `ending`.
class Population {
 public:
  explicit Population(Process& process);
  ~Population();
  Population(const Population&) = delete;
  Population& operator=(const Population&) = delete;

  WorkerStates workers() const { return workers_; }
  bool holds(Lp lp) const { return process_.is_local(process_.layout.owner(lp)); }
  std::size_t lps_held() const;
  std::size_t result_bytes() const;
  /// Leaves the rank's results with its first worker, so that no name is held twice.
  const Metrics& merge_results();
  /// Whether a handler on this rank has used ctx.create or ctx.destroy.
  bool has_objects() const;

  /// Makes each state anew on its owner's thread and runs init, whose sends then go to their receivers.
  void init();
  /// Throws away all states, events and results, and has `construct` make each state anew on its new owner's thread.
  void remake(const std::vector<std::uint32_t>& owners, const std::function<void(Lp, LpHeader&)>& construct);
  void finish(Time final_time);
  /// Gives each group of LPs, with its pending events, to its new owner. Returns how many LPs left this rank's workers.
  /// If a state that is to leave its rank holds a pointer, all stay on their ranks, now and later.
  std::uint64_t migrate(std::vector<std::uint32_t> owners);
  /// Moves the final states to rank 0, whatever they hold.
  void gather();
  /// Frees the retracted events that come before the first live one, so that they do not count as events to come.
  void drop_retracted();
  void clear_events();
  /// The LP's state, and what numbers its next send.
  void write_lp(Lp id, Bytes& bytes) const;
  void overwrite_lp(Lp id, std::string_view& rest, Format format);
  bool can_cross_ranks() const { return process_.model.state.read != nullptr && !holds_addresses_; }

 private:
  void destroy_states();
  void destroy_state(Lp id);
  void read_lp(Lp id, std::string_view& rest, Format format);
  /// Runs init or finish on the worker's LPs, in order of id, until one fails.
  void visit(WorkerState& worker, void (*function)(const void*, void*, Activation&), Key key,
             const std::function<void(LpHeader&)>& collect_sends);
  void deliver(const std::vector<std::vector<Event*>>& strays);
  void for_each_leaving(const std::vector<std::uint32_t>& owners,
                        const std::function<void(Lp, unsigned rank)>& visit) const;
  /// By rank. Sets holds_addresses_.
  std::vector<Bytes> pack_states(const std::vector<std::uint32_t>& owners);
  void move_states(const std::vector<std::uint32_t>& owners, std::vector<Bytes> packed);

  Process& process_;
  std::vector<std::unique_ptr<WorkerState>> workers_;
  bool constructed_ = false;
  bool holds_addresses_ = false;
};

}  // namespace warpline::detail
