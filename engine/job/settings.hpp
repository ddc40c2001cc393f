// Checks the options against each other and against the model, and settles what was left to the engine.
#pragma once

#include "warpline/detail/model_ops.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// Throws InputError, naming the flags, for a combination that cannot work.
void settle_options(const ModelOps& model, Options& options, unsigned ranks);

inline bool is_cheap_to_copy(const ValueOps& state) { return state.trivial && state.size <= 256; }

/// Whether an LP's past may change without a rollback.
inline bool splices(const Options& options) { return options.lazy_reevaluation || options.back_forward; }

}  // namespace warpline::detail
