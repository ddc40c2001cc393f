// The thin typed shim: a model as the compiled kernel sees it.
#pragma once

#include <optional>
#include <string>
#include <typeinfo>

#include "warpline/canvas.hpp"
#include "warpline/detail/value_ops.hpp"
#include "warpline/model.hpp"
#include "warpline/topology.hpp"

namespace warpline::detail {

/// A function is null where the model lacks the member.
struct ModelOps {
  const void* model = nullptr;
  std::string type_name;
  std::string name;
  std::string parameters;
  Bytes image;                                             // of a plain model that has no parameters()
  std::vector<std::pair<std::string, std::string>> flags;  // its own, with their values, under run_main
  std::string command;                                     // that repeats the run, likewise
  std::optional<Time> asked_end;                           // before prepare, likewise
  std::optional<Canvas> canvas;
  LpId size = 0;
  Time lookahead = 0;
  std::optional<Topology> topology;
  bool incremental = false;
  bool reversible = false;
  bool state_is_bytes = false;   // of a C model: what it serializes may hold pointers
  bool has_plain_parts = false;  // its serialize may write values as their bytes
  ValueOps state;
  ValueOps message;
  void (*init)(const void* model, void* state, Activation&) = nullptr;
  void (*handle)(const void* model, void* state, Activation&) = nullptr;
  void (*finish)(const void* model, void* state, Activation&) = nullptr;
  unsigned (*place)(const void* model, LpId, unsigned workers) = nullptr;
  bool (*irreversible)(const void* model, LpId) = nullptr;
  bool (*independent)(const void* model, const void* a, const void* b) = nullptr;
  std::uint64_t (*fingerprint)(const void* model, const void* message) = nullptr;
  void (*draw)(const void* model, LpId, const void* state, const Paint&) = nullptr;
};

/// The model's own name, or else its type's.
std::string model_name(const ModelOps& model);

template <class M>
class Shim : Context<typename M::Message> {
  using State = typename M::State;
  using Message = typename M::Message;
  using Ctx = Context<Message>;
  using Ctx::Ctx;

  static constexpr bool reversible = requires(const M& model, State& state, const Message& message, Ctx& ctx) {
    model.reverse(state, message, model.handle(state, message, ctx));
  };

  static const M& typed(const void* model) { return *static_cast<const M*>(model); }

  static void handle(const void* untyped_model, void* untyped_state, Activation& activation) {
    const M& model = typed(untyped_model);
    State& state = *static_cast<State*>(untyped_state);
    const Message& message = *std::launder(reinterpret_cast<const Message*>(
        reinterpret_cast<const std::byte*>(activation.event) + message_offset(alignof(Message))));
    Shim shim(activation);
    Ctx& ctx = shim;
    if constexpr (reversible) {
      auto undo = model.handle(state, message, ctx);
      if (!activation.reversing) return;
      shim.defer_undo([&model, &state, &message, undo = std::move(undo)] { model.reverse(state, message, undo); });
    } else {
      model.handle(state, message, ctx);
    }
  }

  static void describe_hooks(const M& model, ModelOps& ops) {
    if constexpr (requires(const State& state, Ctx& ctx) { model.finish(state, ctx); }) {
      ops.finish = [](const void* self, void* state, Activation& activation) {
        Ctx ctx(activation);
        typed(self).finish(*static_cast<const State*>(state), ctx);
      };
    }
    if constexpr (requires { model.place(LpId{}, 1U); }) {
      ops.place = [](const void* self, LpId lp, unsigned workers) {
        return static_cast<unsigned>(typed(self).place(lp, workers));
      };
    }
    if constexpr (requires { model.irreversible(LpId{}); }) {
      ops.irreversible = [](const void* self, LpId lp) -> bool { return typed(self).irreversible(lp); };
    }
    if constexpr (requires(const Message& message) { model.independent(message, message); }) {
      ops.independent = [](const void* self, const void* a, const void* b) -> bool {
        return typed(self).independent(*static_cast<const Message*>(a), *static_cast<const Message*>(b));
      };
    }
    if constexpr (requires(const Message& message) { model.fingerprint(message); }) {
      ops.fingerprint = [](const void* self, const void* message) -> std::uint64_t {
        return typed(self).fingerprint(*static_cast<const Message*>(message));
      };
    }
    if constexpr (requires(const State& state, const Paint& paint) { model.draw(LpId{}, state, paint); }) {
      ops.canvas = model.canvas();
      ops.draw = [](const void* self, LpId lp, const void* state, const Paint& paint) {
        typed(self).draw(lp, *static_cast<const State*>(state), paint);
      };
    }
  }

  static void describe_identity(const M& model, ModelOps& ops) {
    ops.type_name = typeid(M).name();
    if constexpr (requires { ops.name = model.name(); }) ops.name = model.name();
    if constexpr (requires { ops.parameters = model.parameters(); }) {
      ops.parameters = model.parameters();
    } else if constexpr (std::is_trivially_copyable_v<M> && !std::is_empty_v<M> && sizeof(M) <= 4096) {
      ValueOps plain;
      describe_plain_bytes<M>(plain);
      plain.size = sizeof(M);
      ops.image = plain.likely_image(&model);
    }
  }

 public:
  static ModelOps describe(const M& model) {
    check_optional_members<M, Ctx>();
    ModelOps ops;
    ops.model = &model;
    describe_identity(model, ops);
    ops.size = model.size();
    ops.reversible = reversible;
    ops.state = describe_value<State>();
    ops.message = describe_value<Message>();
    ops.init = [](const void* self, void* state, Activation& activation) {
      Ctx ctx(activation);
      typed(self).init(*static_cast<State*>(state), ctx);
    };
    ops.handle = handle;
    if constexpr (requires { model.lookahead(); }) ops.lookahead = model.lookahead();
    if constexpr (requires { ops.topology = model.topology(); }) ops.topology = model.topology();
    if constexpr (requires { std::bool_constant<M::incremental>{}; }) ops.incremental = M::incremental;
    ops.has_plain_parts = requires { typename State::HasPlainParts; };
    describe_hooks(model, ops);
    return ops;
  }
};

}  // namespace warpline::detail
