#include "engine/job/model_flags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <limits>

#include "engine/base/shell.hpp"
#include "engine/base/values.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

std::string text_of(const Flag& flag) {
  return std::visit([](const auto* target) { return fmt::to_string(*target); }, flag.target);
}

/// A flag may have several names, as in "-n,--lps".
std::string_view last_name(const Flag& flag) { return std::string_view(flag.name).substr(flag.name.rfind(',') + 1); }

template <class T>
T parse_as(std::string_view text) {
  using Limits = std::numeric_limits<T>;
  if constexpr (std::is_same_v<T, bool>) {
    return parse_choice(text, std::array{"off", "on", "false", "true", "0", "1"}) % 2 == 1;
  } else if constexpr (std::is_same_v<T, std::string>) {
    if (text.empty()) throw InputError("expected some text");
    return std::string(text);
  } else if constexpr (!Limits::is_integer) {
    return parse_real(text);
  } else if constexpr (Limits::is_signed) {
    return static_cast<T>(parse_integer(text, Limits::min(), Limits::max()));
  } else {
    return static_cast<T>(parse_count(text, 0, Limits::max()));
  }
}

}  // namespace

void set_flag(const Flag& flag, std::string_view text) {
  std::visit([&]<class T>(T* target) { *target = parse_as<T>(text); }, flag.target);
}

void check_value(const Flag& flag, std::string_view text) {
  std::visit([&]<class T>(T* /*target*/) { parse_as<T>(text); }, flag.target);
}

ModelFlags::ModelFlags(const ModelSource& source, void* model) : source_(source), model_(model) {
  source.declare(model, flags_);
  for (const Flag& flag : all()) defaults_.push_back(text_of(flag));
}

std::vector<std::pair<std::string, std::string>> ModelFlags::values() const {
  std::vector<std::pair<std::string, std::string>> values;
  for (const Flag& flag : all()) values.emplace_back(last_name(flag), text_of(flag));
  return values;
}

const Flag* ModelFlags::find(std::string_view name) const {
  const std::string wanted = fmt::format(",--{},", name);
  const auto found = std::ranges::find_if(
      all(), [&](const Flag& flag) { return ("," + flag.name + ",").find(wanted) != std::string::npos; });
  return found != all().end() ? &*found : nullptr;
}

void ModelFlags::take_values(const ModelFlags& original) {
  defaults_ = original.defaults_;
  for (std::size_t index = 0; index < all().size(); ++index)
    std::visit([&]<class T>(T* target) { *target = *std::get<T*>(original.all()[index].target); }, all()[index].target);
}

bool ModelFlags::is_apart_from(const ModelFlags& original) const {
  return std::ranges::equal(all(), original.all(), std::not_equal_to<>(), &Flag::target, &Flag::target);
}

ModelOps ModelFlags::describe(Options& options, const std::string& program) const {
  auto values = this->values();
  std::string command = program;
  for (std::size_t index = 0; index < all().size(); ++index) {
    const Flag& flag = all()[index];
    const auto& [name, value] = values[index];
    if (value != defaults_[index])
      command +=
          fmt::format(" {}{}{}", name, std::holds_alternative<bool*>(flag.target) ? "=" : " ", shell_word(value));
  }
  // The model may change these as it prepares.
  const Time end = options.end;
  command += fmt::format(" --seed {}", options.seed);
  if (end != flags_.defaults_.end || end < never) command += fmt::format(" --end {}", end);
  if (options.warm_up != flags_.defaults_.warm_up) command += fmt::format(" --warm-up {}", options.warm_up);
  if (options.max_steps != flags_.defaults_.max_steps) command += fmt::format(" --max-steps {}", options.max_steps);

  ModelOps model = source_.describe(model_, options);
  model.flags = std::move(values);
  model.asked_end = end;
  if (!program.empty()) model.command = command;
  return model;
}

}  // namespace warpline::detail
