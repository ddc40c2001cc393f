// Checks the options against each other and against the model, and settles what was left to the engine.
#pragma once

#include "warpline/detail/model_ops.hpp"
#include "warpline/statistics.hpp"

namespace warpline::detail {

/// Throws InputError, naming the flags, for a combination that cannot work.
/// Returns warnings.
std::vector<std::string> settle_options(const ModelOps& model, Options& options, unsigned ranks);

/// Throws ResourceError if the states alone would not fit the budget.
void check_room_for_states(const ModelOps& model, const Options& options, unsigned ranks);

/// The checks that need no model.
void check_options(const Options& options);

/// Fills in what it takes to repeat the run.
void note_terms(Statistics& statistics, const ModelOps& model, const Options& options);

/// A rank's budget without --memory, from its share of the machine's memory.
constexpr std::uint64_t default_budget(std::uint64_t memory_share) { return memory_share / 4 * 3; }

}  // namespace warpline::detail
