#include "engine/job/agreement.hpp"

#include <fmt/format.h>

#include "engine/base/launcher.hpp"
#include "engine/checkpoint/identity.hpp"
#include "engine/job/settings.hpp"
#include "engine/results/names.hpp"
#include "engine/transport/together.hpp"

namespace warpline::detail {
namespace {

// What only rank 0 writes may differ, and so may the budget and the pinning.
Terms terms_of(const ModelOps& model, const Options& o) {
  const Identity identity = Identity::of(model, o);
  Terms terms{
      {"the kind of job", "a single run"}, {"warpline's version", WARPLINE_VERSION}, {"the model", identity.model}};
  const auto add = [&](const char* name, const auto& value) { terms.emplace_back(name, fmt::to_string(value)); };
  const auto add_choice = [&](const char* name, const auto& words, auto value) { add(name, name_in(words, value)); };
  const auto add_given = [&](const char* name, const std::string& path) { add(name, path.empty() ? "none" : "one"); };
  add("--seed", o.seed);
  terms.insert(terms.end(), identity.flags.begin(), identity.flags.end());
  add("the model's parameters", identity.parameters);
  add("the number of LPs", identity.lps);
  add("the sizes of State and Message", fmt::format("{} and {}", model.state.size, model.message.size));
  add("the lookahead", model.lookahead);
  add("--end", o.end);
  add("--warm-up", o.warm_up);
  add_choice("--sync", sync_names, o.sync);
  add("--threads", o.threads);
  add("--max-steps", o.max_steps);
  add_choice("--placement", placement_names, o.placement);
  add_choice("--balance", toggle_names, o.balance);
  add("--window", o.window ? fmt::to_string(*o.window) : "auto");
  add("--event-window", o.event_window);
  add("--queue-bound", o.queue_bound);
  add_choice("--speculate", speculate_names, o.speculate);
  add_choice("--state-saving", state_saving_names, o.state_saving);
  add("--save-interval", o.save_interval);
  add_choice("--cancellation", cancellation_names, o.cancellation);
  add_choice("--lazy-sending", toggle_names, o.lazy_sending);
  add_choice("--lazy-reevaluation", toggle_names, o.lazy_reevaluation);
  add_choice("--back-forward", toggle_names, o.back_forward);
  add_choice("--risk-free", toggle_names, o.risk_free);
  add_choice("--containment", toggle_names, o.containment);
  add_choice("--check", toggle_names, o.check);
  add_choice("--critical-path", toggle_names, o.critical_path);
  add_choice("--gvt", gvt_names, o.gvt);
  add("--chunk-limit", o.chunk_limit);
  add_given("--trace", o.trace);
  add_given("--report", o.report);
  add_given("--frames", o.frames);
  add("--checkpoint", o.checkpoint);
  add("--checkpoint-every", o.checkpoint_every);
  add("--checkpoint-period", o.checkpoint_period);
  add("--resume", o.resume);
  add_choice("--resume-if-present", toggle_names, o.resume_if_present);
  return terms;
}

std::optional<std::string> difference(const Terms& first, const Terms& own, unsigned rank) {
  const auto [theirs, mine] = std::ranges::mismatch(first, own);
  if (theirs == first.end() || mine == own.end()) return std::nullopt;
  return fmt::format(
      "the ranks were not started alike: {} is \"{}\" on rank 0 and \"{}\" on rank {}. One job needs the "
      "same on all; --mpi off runs independent copies",
      mine->first, theirs->first == mine->first ? theirs->second : "missing", mine->second, rank);
}

}  // namespace

std::vector<std::string> agree_and_settle(Transport& transport, const ModelOps& model, Options& options) {
  const Terms own = transport.ranks() > 1 ? terms_of(model, options) : Terms();
  std::vector<std::string> warnings;
  together(transport, [&] { warnings = settle_options(model, options, transport.ranks()); });
  require_same_terms(transport, own);
  return warnings;
}

void require_same_terms(Transport& transport, const Terms& own) {
  if (transport.ranks() == 1) return;
  Bytes bytes;
  if (ByteWriter writer(&bytes); transport.rank() == 0) writer(own);
  bytes = first_over_ranks(transport, bytes);
  Terms first;
  std::string_view rest = bytes;
  ByteReader reader(rest);
  reader(first);
  const Bytes found = first_over_ranks(transport, difference(first, own, transport.rank()).value_or(""));
  if (!found.empty()) throw InputError(found);
}

void fail_to_start(const Options& options, const Error& error) {
  std::unique_ptr<Transport> transport;
  try {
    transport = make_transport(options);
  } catch (const LaunchError&) {
    throw error;
  }
  together(*transport, [&] { throw error; });
  throw error;
}

}  // namespace warpline::detail
