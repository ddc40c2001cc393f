#include "engine/checkpoint/identity.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "engine/base/build_id.hpp"
#include "engine/base/checksum.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

// A plain model with no `parameters` is known by its bytes, less the words that are addresses, which vary by run.
std::string fingerprint_of(Bytes image) {
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  for (std::size_t at = 0; at + sizeof(char*) <= image.size(); at += sizeof(char*)) {
    char* address = nullptr;
    std::memcpy(&address, &image[at], sizeof address);
    const auto number = reinterpret_cast<std::uintptr_t>(address);
    if (number >= page && msync(address - number % page, 1, MS_ASYNC) == 0)
      image.replace(at, sizeof address, sizeof address, 0);
  }
  return image.empty() ? "" : fmt::format("members with checksum {:016x}", checksum(image));
}

bool is_stored_as_bytes(const ValueOps& ops) { return ops.trivial && !ops.is_archived && ops.fields != nullptr; }

/// The first offset at which two layouts both have a number or a pointer, and not the same kind.
std::optional<std::uint64_t> first_conflict(const std::vector<Field>& own, const std::vector<Field>& stored) {
  for (const Field& field : own) {
    const auto other = std::ranges::lower_bound(stored, field.offset, {}, &Field::offset);
    if (other == stored.end() || other->offset != field.offset ||
        std::max(field.kind, other->kind) > Field::Kind::pointer)
      continue;
    if (field.kind != other->kind || field.size != other->size) return field.offset;
  }
  return std::nullopt;
}

}  // namespace

Identity Identity::of(const ModelOps& model, const Options& options) {
  const auto plain_size = [](const ValueOps& ops) { return ops.trivial ? ops.size : 0; };
  Identity identity;
  identity.model = model_name(model);
  identity.parameters = model.parameters.empty() ? fingerprint_of(model.image) : model.parameters;
  identity.lps = model.size;
  identity.seed = options.seed;
  identity.warm_up = options.warm_up;
  identity.plain_state_size = plain_size(model.state);
  identity.plain_message_size = plain_size(model.message);
  if (model.parameters.empty()) identity.flags = {model.flags.begin(), model.flags.end()};
  if (is_stored_as_bytes(model.state)) identity.state_fields = model.state.fields();
  if (is_stored_as_bytes(model.message)) identity.message_fields = model.message.fields();
  if (model.has_plain_parts || model.state_is_bytes || !identity.state_fields.empty() ||
      !identity.message_fields.empty())
    identity.build = build_id_of(reinterpret_cast<const void*>(model.handle));
  return identity;
}

void Identity::require_same(const Identity& stored, const std::string& folder) const {
  const auto require = [&](bool same, const std::string& difference) {
    if (!same) throw InputError(fmt::format("the checkpoint in {} {}", folder, difference));
  };
  require(stored.model == model, fmt::format("is of another model: {}, not {}", stored.model, model));
  for (const auto& [flag, value] : flags) {
    if (const auto old = stored.flags.find(flag); old != stored.flags.end())
      require(old->second == value, fmt::format("has other parameters: {} {}, not {}", flag, old->second, value));
  }
  require(stored.lps == lps, fmt::format("has other parameters: {} LPs, not {}", stored.lps, lps));
  require(stored.plain_state_size == plain_state_size && stored.plain_message_size == plain_message_size,
          "is of another model: its State or Message has another size");
  for (const auto& [type, offset] : {std::pair("State", first_conflict(state_fields, stored.state_fields)),
                                     {"Message", first_conflict(message_fields, stored.message_fields)}})
    require(!offset,
            fmt::format("is of another build, whose {} has another member at byte {}", type, offset.value_or(0)));
  require(stored.warm_up == warm_up, fmt::format("has --warm-up {}, not {}", stored.warm_up, warm_up));
  require(stored.seed == seed, fmt::format("has --seed {}, not {}", stored.seed, seed));
  require(stored.parameters.empty() || parameters.empty() || stored.parameters == parameters,
          fmt::format("has other parameters: \"{}\", not \"{}\"", stored.parameters, parameters));
  require(stored.first_events == first_events, "has other parameters: the model's first events differ");
}

}  // namespace warpline::detail
