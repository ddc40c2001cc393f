// The first thing that ranks do together: make sure that all could start, and were started alike.
#pragma once

#include "engine/transport/transport.hpp"
#include "warpline/detail/model_ops.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {

using Terms = std::vector<std::pair<std::string, std::string>>;

/// All ranks throw together, naming the first that differs.
void require_same_terms(Transport& transport, const Terms& own);

/// Settles the options, and returns the warnings about them. All ranks throw together, naming what differs.
std::vector<std::string> agree_and_settle(Transport& transport, const ModelOps& model, Options& options);

/// In its place, for a rank that has no model to run. All ranks then throw the first such error.
[[noreturn]] void fail_to_start(const Options& options, const Error& error);

}  // namespace warpline::detail
