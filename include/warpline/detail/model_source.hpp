// A model before its flags are read and it is prepared, as the compiled kernel sees it.
#pragma once

#include <memory>

#include "warpline/detail/model_ops.hpp"
#include "warpline/flags.hpp"

namespace warpline::detail {

struct ModelSource {
  void* model = nullptr;
  bool prepares = false;
  void (*declare)(void* model, Flags&) = nullptr;
  ModelOps (*describe)(void* model, Options&) = nullptr;       // prepares it first
  std::shared_ptr<void> (*copy)(const void* model) = nullptr;  // null unless that is known to be safe
};

template <class M>
std::shared_ptr<void> copy_model(const void* model) {
  return std::make_shared<std::remove_const_t<M>>(*static_cast<const M*>(model));
}

template <class M>
ModelSource source_of(M& model) {
  ModelSource source{const_cast<std::remove_const_t<M>*>(&model), requires(Options & options){model.prepare(options);
}
};  // namespace warpline::detail
source.declare = []([[maybe_unused]] void* untyped, [[maybe_unused]] Flags& flags) {
  if constexpr (requires(M & typed) { typed.flags(flags); }) static_cast<M*>(untyped)->flags(flags);
};
source.describe = [](void* untyped, [[maybe_unused]] Options& options) {
  if constexpr (requires(M & typed) { typed.prepare(options); }) static_cast<M*>(untyped)->prepare(options);
  return Shim<std::remove_const_t<M>>::describe(*static_cast<M*>(untyped));
};
if constexpr (is_surely_copyable<std::remove_const_t<M>>()) source.copy = copy_model<M>;
return source;
}

}  // namespace warpline::detail
