// The LPs of one process while no event runs: making them, finishing them, and moving them between workers.
#pragma once

#include <memory>
#include <vector>

#include "engine/results/output.hpp"
#include "engine/runner.hpp"

namespace warpline::detail {

/// All ranks call each function together. A failure of the model is left in a runner's `ending`.
class Population {
 public:
  explicit Population(Node& node);
  ~Population();
  Population(const Population&) = delete;
  Population& operator=(const Population&) = delete;

  std::span<const std::unique_ptr<Runner>> runners() const { return runners_; }
  bool holds(Lp lp) const { return node_.is_local(node_.layout.owner(lp)); }

  /// Makes each state anew on its owner's thread and runs init, whose sends then go to their receivers.
  void init();
  void finish(Time final_time);
  /// Gives each group of LPs, with its pending events, to its new owner. Returns how many LPs left this rank's workers.
  std::uint64_t migrate(std::vector<std::uint32_t> owners);
  void clear_events();
  /// The LP's state, and what numbers its next send.
  void write_lp(Lp id, Bytes& bytes) const;
  void overwrite_lp(Lp id, std::string_view& rest);
  bool can_cross_ranks() const { return node_.model.state.read != nullptr; }

 private:
  void construct_states();
  void destroy_states();
  void destroy_state(Lp id);
  void read_lp(Lp id, std::string_view& rest);
  /// Runs init or finish on the runner's LPs, in order of id, until one fails.
  void visit(Runner& runner, void (*function)(const void*, void*, Activation&), Key key,
             const std::function<void(LpHeader&)>& collect_sends);
  void deliver(const std::vector<std::vector<Event*>>& strays);
  void move_states(const std::vector<std::uint32_t>& owners);

  Node& node_;
  std::vector<std::unique_ptr<Runner>> runners_;
  bool constructed_ = false;
};

}  // namespace warpline::detail
