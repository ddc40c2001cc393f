#include "engine/job/restore_schedule.hpp"

#include <cmath>

#include "engine/job/settings.hpp"
#include "engine/transport/together.hpp"
#include "memory/machine.hpp"

namespace warpline::detail {
namespace {

/// Such a model may keep a part of its state behind pointers, since nothing else ever copies it.
bool undoes_by_itself(const Options& options) {
  return options.state_saving == StateSaving::incremental || options.state_saving == StateSaving::reverse;
}

// A state with `serialize` has declared all that is in it, and a plain one can be searched.
bool can_be_copied_whole(const Process& process) {
  const ModelOps& model = process.model;
  return model.irreversible == nullptr && model.state.copy != nullptr && model.message.copy != nullptr &&
         (!undoes_by_itself(process.options) ||
          (model.state.write != nullptr && (model.state.trivial || !model.state.has_shallow_copies)));
}

}  // namespace

RestoreSchedule::RestoreSchedule(Process& process, Population& population)
    : process_(process),
      population_(population),
      is_copyable_(can_be_copied_whole(process)),
      can_restart_(process.model.irreversible == nullptr) {}

void RestoreSchedule::invalidate() {
  can_restart_ = has_copy_ = false;
  between_edits_ = elapsed_ - std::exchange(edited_at_, elapsed_);
  attempted_at_ = -never;
}

void RestoreSchedule::note(const Measurement& segment) {
  elapsed_ += segment.seconds;
  if (!cost_is_measured_) cost_ = segment.bytes_per_worker * tuning::seconds_to_copy_a_byte;
  if (segment.has_objects) is_copyable_ = false;
  is_short_of_memory_ = segment.pressure >= (is_short_of_memory_ ? Pressure::some : Pressure::high);
  if (is_short_of_memory_) drop();
}

bool RestoreSchedule::may_hold_pointers() const {
  const ModelOps& model = process_.model;
  const bool is_searched = undoes_by_itself(process_.options) && (model.state.trivial || model.state_is_bytes);
  return on_any_rank(process_.platform.transport(),
                     population_.has_objects() || (is_searched && states_hold_pointers(process_, population_)));
}

// A stop repeats the run since the last point, and the points until then take cost / interval of it. The square root
// keeps the two alike. A failure needs the point too, but only to settle its counts, so it can afford to wait.
double RestoreSchedule::interval(bool lookahead_is_guessed) const {
  double seconds = std::max(tuning::copies_between_points * cost_, tuning::seconds_between_points);
  if (lookahead_is_guessed) seconds = std::min(seconds, tuning::copies_between_points_if_guessing * cost_);
  if (Executor::program_can_stop)
    seconds = std::min({seconds, 2 * std::sqrt(cost_ * elapsed_), tuning::longest_replay_share * elapsed_});
  return std::max({seconds, tuning::fewest_copies_between_points * cost_, tuning::fewest_seconds_between_points});
}

bool RestoreSchedule::prepare(bool lookahead_is_guessed) {
  if (is_copyable_ && !std::exchange(was_checked_, true) && may_hold_pointers()) is_copyable_ = false;
  if (!allows_safe_events()) return false;
  // A caller who edits the states at every small step would pay for a copy each time. Time Warp needs none.
  const bool is_worth_it =
      can_rewind() || (process_.conservative() && Executor::program_can_stop) ||
      std::max(between_edits_, elapsed_ - edited_at_) >= tuning::fewest_copies_between_points * cost_;
  if (is_worth_it && elapsed_ - attempted_at_ >= interval(lookahead_is_guessed)) take();
  const bool may_need_replay = lookahead_is_guessed || Executor::program_can_stop;
  return is_copyable_ && can_rewind() && !(is_stale() && may_need_replay);
}

bool RestoreSchedule::has_room() {
  if (elapsed_ >= 2 * weighed_at_) {
    weight_ = point_->weigh_states();
    weighed_at_ = std::max(elapsed_, tuning::fewest_seconds_between_points);
  }
  // The weight may be far too low, or unknown, so a first copy is taken to double the process.
  const auto machine = std::max(process_.options.memory, default_budget(process_.platform.memory_share()));
  if (!has_copy_ && 2 * resident_bytes() > machine) return false;
  return pressure_of({process_.budget.used() + point_->bytes_wanted(weight_), process_.budget.limit()}) ==
         Pressure::none;
}

bool RestoreSchedule::is_stale() const { return was_refused_ && elapsed_ - taken_at_ > tuning::longest_replay_seconds; }

void RestoreSchedule::take() {
  Transport& transport = process_.platform.transport();
  attempted_at_ = elapsed_;
  if (may_hold_pointers()) {
    is_copyable_ = false;
    return;
  }
  if (!point_) point_.emplace(process_, population_);
  was_refused_ = on_any_rank(transport, !has_room());
  if (was_refused_) return;

  taken_at_ = elapsed_;
  const double start = process_.platform.now();
  point_->take(weight_);
  cost_ = greatest_over_ranks(transport, process_.platform.now() - start);
  cost_is_measured_ = has_copy_ = true;
  if (process_.rank == 0) ++population_.workers().front()->counts.restore_points;
}

void RestoreSchedule::drop() {
  point_.reset();
  has_copy_ = false;
  taken_at_ = 0;
}

void RestoreSchedule::give_up() {
  drop();
  is_copyable_ = false;
}

void RestoreSchedule::rewind() {
  // The copy may point to an object that ctx.destroy has deleted since.
  if (!has_copy_ || (can_restart_ && on_any_rank(process_.platform.transport(), population_.has_objects())))
    return population_.init();
  const std::vector<std::uint32_t> owners = process_.layout.owners();
  point_->restore();
  population_.migrate(owners);
}

}  // namespace warpline::detail
