// A model's own flags as values: to set them on a copy, and to say how a run can be repeated.
#pragma once

#include "warpline/detail/model_source.hpp"

namespace warpline::detail {

class ModelFlags {
 public:
  /// Has the model declare them. Their present values count as the defaults.
  ModelFlags(const ModelSource& source, void* model);

  Flags& declared() { return flags_; }
  const std::vector<Flag>& all() const { return flags_.flags_; }
  /// Each flag's name and value.
  std::vector<std::pair<std::string, std::string>> values() const;
  /// Null if the model has no such flag. `name` has no dashes.
  const Flag* find(std::string_view name) const;
  /// Takes the values and the defaults of the model that this one is a copy of.
  void take_values(const ModelFlags& original);
  /// False if some flag is bound to a variable that the copy shares, such as a global.
  bool is_apart_from(const ModelFlags& original) const;

  /// Prepares the model, and notes its flags. `program` is how the user has called it, or empty.
  ModelOps describe(Options& options, const std::string& program) const;

 private:
  const ModelSource& source_;
  void* model_;
  Flags flags_;
  std::vector<std::string> defaults_;
};

/// Throws InputError, saying what it expected.
void set_flag(const Flag& flag, std::string_view text);
/// Throws as set_flag would.
void check_value(const Flag& flag, std::string_view text);

}  // namespace warpline::detail
