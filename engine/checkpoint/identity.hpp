// What must be the same for a run to go on from a checkpoint, and for ranks to make one job.
#pragma once

#include <map>

#include "warpline/detail/model_ops.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

struct Identity {
  std::string model;
  std::string parameters;
  std::uint64_t lps = 0;
  std::uint64_t seed = 0;
  std::uint64_t plain_state_size = 0;  // 0 for a type that is not trivially copyable
  std::uint64_t plain_message_size = 0;
  std::uint64_t first_events = 0;  // a fingerprint of what init sent
  // From format version 3 on.
  std::map<std::string, std::string> flags;  // of a model that has no parameters()
  std::vector<Field> state_fields;           // of a type that is stored as its bytes
  std::vector<Field> message_fields;
  std::uint64_t build = 0;  // of the program, if it stores anything as bytes
  Time warm_up = 0;

  /// All but first_events.
  static Identity of(const ModelOps& model, const Options& options);

  template <class Archive>
  void serialize(Archive& archive) {
    archive(model, parameters, lps, seed, plain_state_size, plain_message_size, first_events);
    if (archive.format() > Format::version_2) archive(flags, state_fields, message_fields, build, warm_up);
  }

  /// Throws InputError, naming the first difference.
  void require_same(const Identity& stored, const std::string& folder) const;
};

}  // namespace warpline::detail
