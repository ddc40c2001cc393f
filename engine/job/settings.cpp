#include "engine/job/settings.hpp"

#include <cxxabi.h>
#include <fmt/format.h>

#include <filesystem>
#include <set>

#include "engine/base/units.hpp"
#include "engine/saving/state_saver.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

constexpr std::string_view needs_cereal =
    "it is not trivially copyable, so it needs a default constructor and a cereal function, as in "
    "template <class A> void serialize(A& archive) { archive(field, ...); }";

void require(bool holds, std::string_view rule) {
  if (!holds) throw InputError(std::string(rule));
}

void check_ranges(const Options& options) {
  require(options.end >= 0, "--end must be 0 or more");
  require(options.window.value_or(0) >= 0, "--window must be 0 or more");
  require(options.warm_up >= 0 && options.warm_up < never, "--warm-up must be 0 or more, and finite");
  require(options.time_limit >= 0, "--time-limit must be 0 or more");
  require(options.mpi != Mpi::off || !options.communicator, "--mpi off and a communicator do not combine");
  require(options.threads <= 1024, "--threads must be at most 1024");
  require(options.memory >> 62 == 0, "--memory is too large");
  require(options.max_steps >> 31 == 0, "--max-steps must be below 2147483648");
  require(options.chunk_limit >= 1 && options.chunk_limit <= 1 << 30, "--chunk-limit must be from 1 to 1G");
}

void check_paths(const Options& options) {
  require(options.checkpoint_every > 0 && options.checkpoint_period > 0,
          "--checkpoint-every and --checkpoint-period must be above 0");
  require(!options.checkpoint.empty() || std::min(options.checkpoint_every, options.checkpoint_period) == never,
          "--checkpoint-every and --checkpoint-period need --checkpoint DIR");
  require(!options.resume_if_present || !options.checkpoint.empty(), "--resume-if-present needs --checkpoint DIR");
  std::set<std::filesystem::path> paths;
  for (const std::string& path : {options.output, options.stats, options.trace, options.report}) {
    require(path.empty() || path.starts_with("/dev/") ||
                paths.insert(std::filesystem::absolute(path).lexically_normal()).second,
            fmt::format("{} is named for more than one of --output, --stats, --trace and --report", path));
  }
}

void check_model(const ModelOps& model, const Options& options, unsigned ranks) {
  require(model.size <= max_lps, fmt::format("the model has {} LPs, and the limit is {}", model.size, max_lps));
  require(model.lookahead >= 0, fmt::format("the model's lookahead must be 0 or more, not {}", model.lookahead));
  if (model.topology) {
    require(model.topology->size() == model.size,
            fmt::format("the model has {} LPs, but its topology has {}", model.size, model.topology->size()));
  }
  require(ranks == 1 || options.sync == Sync::sequential || model.message.read != nullptr,
          fmt::format("the model's Message cannot cross ranks: {}", needs_cereal));
}

/// Whoever chooses a window or a rollback method wants to see Time Warp at work.
bool implies_speculation(const Options& options) {
  return options.window || options.event_window != 0 || options.state_saving != StateSaving::automatic ||
         options.save_interval != 0 || options.cancellation != Cancellation::aggressive || options.lazy_sending ||
         splices(options) || options.risk_free || options.queue_bound != 0;
}

StateSaving choose_saving(const ModelOps& model, const Options& options) {
  const bool copyable = model.state.copy != nullptr;
  if (splices(options) && copyable) return is_cheap_to_copy(model.state) ? StateSaving::copy : StateSaving::periodic;
  if (options.save_interval != 0 && copyable) return StateSaving::periodic;
  if (model.incremental) return StateSaving::incremental;
  // A cheap copy beats a reverse handler, since it also undoes an event that fails halfway.
  if (model.reversible && (options.check || !copyable || !is_cheap_to_copy(model.state))) return StateSaving::reverse;
  return is_cheap_to_copy(model.state) ? StateSaving::copy : StateSaving::periodic;
}

void check_methods(const ModelOps& model, const Options& options) {
  const StateSaving saving = options.state_saving;
  const bool copies = saving == StateSaving::copy || saving == StateSaving::periodic;
  require(saving != StateSaving::incremental || model.incremental,
          "--state-saving incremental needs a model that declares `incremental`");
  require(saving != StateSaving::reverse || model.reversible, "--state-saving reverse needs a model with `reverse`");
  require(!copies || model.state.copy != nullptr || !(model.incremental || model.reversible),
          "--state-saving copy and periodic need a State that can be copied");
  require(options.save_interval == 0 || saving == StateSaving::periodic,
          "--save-interval needs --state-saving periodic");
  require(!options.back_forward || copies, "--back-forward needs --state-saving copy or periodic");
  require(!options.back_forward || model.independent != nullptr,
          "--back-forward needs a model that declares `independent`");
  require(!options.lazy_reevaluation || copies, "--lazy-reevaluation needs --state-saving copy or periodic");
  require(!options.lazy_reevaluation || model.state.write != nullptr || model.state.equal != nullptr,
          "--lazy-reevaluation needs a State that is trivially copyable, or has a member operator== or serialize");
  require(!options.risk_free || options.cancellation != Cancellation::lazy,
          "--risk-free and --cancellation lazy do not combine: no message that has left is ever cancelled");
  require(!options.risk_free || options.queue_bound == 0,
          "--risk-free and --queue-bound do not combine: no uncommitted message ever leaves");
}

// A copy covers what ctx.save would have saved only if all of that is within the State.
void keep_undo_log(const ModelOps& model, Options& options, std::vector<std::string>& warnings) {
  const bool may_undo = options.sync == Sync::optimistic || options.check;
  if (!model.incremental || options.state_saving == StateSaving::incremental || !may_undo) return;
  const char* flag = options.lazy_reevaluation    ? "--lazy-reevaluation"
                     : options.back_forward       ? "--back-forward"
                     : options.save_interval != 0 ? "--save-interval"
                                                  : "--state-saving";
  if (!model.state.has_shallow_copies || options.state_saving == StateSaving::reverse) {
    warnings.push_back(
        fmt::format("{} turns ctx.save and on_rollback off, so they must cover nothing outside the State", flag));
    return;
  }
  warnings.push_back(fmt::format(
      "{} is ignored: it would turn ctx.save off, and a copy of this State does not cover what it points to", flag));
  options.state_saving = StateSaving::incremental;
  options.lazy_reevaluation = options.back_forward = false;
  options.save_interval = 0;
}

void add_limits_of_check(const ModelOps& model, const Options& options, std::vector<std::string>& warnings) {
  const bool copies = options.state_saving == StateSaving::copy || options.state_saving == StateSaving::periodic;
  if (copies && model.state.has_shallow_copies && !model.state.is_archived) {
    warnings.emplace_back(
        "a copy of State is shallow, so a rollback does not undo a change to what it points to, and --check cannot see "
        "one: hold values, point to const, or give State a serialize");
  } else if (model.state.write == nullptr && model.state.equal == nullptr) {
    warnings.emplace_back(
        "--check cannot compare states, only what events do: give State a member operator== or serialize");
  }
}

void check_files(const ModelOps& model, const Options& options) {
  require((options.checkpoint.empty() && options.resume.empty()) ||
              (model.state.read != nullptr && model.message.read != nullptr),
          fmt::format("the model's {} cannot go in a checkpoint: {}", model.state.read == nullptr ? "State" : "Message",
                      needs_cereal));
  require(options.frames.empty() || model.canvas, "--frames needs a model with `canvas` and `draw`");
}

void check_conservative(const Options& options) {
  const auto refuse = [](bool on, const char* flag) { require(!on, fmt::format("{} needs --sync optimistic", flag)); };
  refuse(options.cancellation == Cancellation::lazy, "--cancellation lazy");
  refuse(options.lazy_reevaluation, "--lazy-reevaluation");
  refuse(options.back_forward, "--back-forward");
  refuse(options.risk_free, "--risk-free");
  refuse(options.queue_bound != 0, "--queue-bound");
}

}  // namespace

std::string model_name(const ModelOps& model) {
  if (!model.name.empty()) return model.name;
  const std::unique_ptr<char, decltype(&std::free)> readable(
      abi::__cxa_demangle(model.type_name.c_str(), nullptr, nullptr, nullptr), std::free);
  return readable ? readable.get() : model.type_name;
}

void check_options(const Options& options) {
  check_ranges(options);
  check_paths(options);
}

void note_terms(Statistics& statistics, const ModelOps& model, const Options& options) {
  statistics.model = model_name(model);
  statistics.parameters = model.parameters;
  for (const auto& [flag, value] : model.flags) {
    if (model.parameters.empty())
      statistics.parameters += fmt::format("{}{} {}", statistics.parameters.empty() ? "" : " ", flag, value);
  }
  statistics.seed = options.seed;
  statistics.end = model.asked_end.value_or(options.end);
  statistics.warm_up = options.warm_up;
  statistics.version = WARPLINE_VERSION;
  statistics.command = model.command;
}

void check_room_for_states(const ModelOps& model, const Options& options, unsigned ranks) {
  const double needed = static_cast<double>(model.size) / ranks * static_cast<double>(LpTable::stride(model.state));
  if (needed <= static_cast<double>(options.memory)) return;
  throw ResourceError(fmt::format("out of memory: the states alone need {}, and the budget is {}; raise --memory",
                                  describe_bytes(static_cast<std::int64_t>(needed)),
                                  describe_bytes(static_cast<std::int64_t>(options.memory))));
}

std::vector<std::string> settle_options(const ModelOps& model, Options& options, unsigned ranks) {
  require(!options.check || !options.critical_path, "--check and --critical-path do not combine");
  if (options.check || options.critical_path) options.sync = Sync::sequential;
  check_options(options);
  check_model(model, options, ranks);
  if (implies_speculation(options)) options.speculate = Speculate::always;
  if (options.state_saving == StateSaving::automatic) options.state_saving = choose_saving(model, options);
  check_methods(model, options);
  std::vector<std::string> warnings;
  if (options.warm_up > 0 && options.warm_up >= options.end)
    warnings.emplace_back("--warm-up is not before --end, so no event adds to the results");
  keep_undo_log(model, options, warnings);
  if (options.check) add_limits_of_check(model, options, warnings);
  check_files(model, options);
  if (options.sync == Sync::sequential) {
    options.threads = 1;
  } else if (options.sync != Sync::optimistic) {
    check_conservative(options);
  }
  return warnings;
}

}  // namespace warpline::detail
