// The C API: a C++ model whose state and message are bytes, and whose handlers call the user's functions.
#include <algorithm>
#include <bit>
#include <exception>

#include "engine/cli/command_line.hpp"
#include "engine/results/fields.hpp"
#include "warpline/warpline.h"
#include "warpline/warpline.hpp"

using namespace warpline;

struct wl_topology {
  Topology topology;
};

/// No exception may pass through C frames, so one waits here until the handler has returned.
struct wl_context {
  Context<std::string>& typed;
  const void* data;
  std::exception_ptr failure{};

  template <class Call>
  auto attempt(Call call) -> decltype(call()) {
    try {
      return call();
    } catch (...) {
      if (!failure) failure = std::current_exception();
      return decltype(call())();
    }
  }
};

namespace {

thread_local std::string last_error;

/// Returns an exit status.
template <class Call>
int status_of(Call call) {
  try {
    call();
    return 0;
  } catch (const std::exception& error) {
    last_error = error.what();
    const auto* own = dynamic_cast<const Error*>(&error);
    return own != nullptr ? own->status() : 1;
  }
}

std::string bytes_of(const void* message, std::size_t size) {
  return size == 0 ? std::string() : std::string(static_cast<const char*>(message), size);
}

struct ByteModel {
  using State = std::vector<unsigned char>;
  using Message = std::string;

  wl_model user;

  LpId size() const { return user.size; }
  Time lookahead() const { return user.lookahead; }
  std::string parameters() const {
    return std::to_string(user.state_size) + "-byte states; " + (user.parameters != nullptr ? user.parameters : "");
  }

  template <class Call>
  void enter(Context<Message>& typed, Call call) const {
    wl_context ctx{typed, user.data};
    call(&ctx);
    if (ctx.failure) std::rethrow_exception(ctx.failure);
  }
  void init(State& state, Context<Message>& typed) const {
    state.resize(user.state_size);
    enter(typed, [&](wl_context* ctx) { user.init(state.data(), ctx); });
  }
  void handle(State& state, const Message& message, Context<Message>& typed) const {
    enter(typed, [&](wl_context* ctx) { user.handle(state.data(), message.data(), message.size(), ctx); });
  }
  void finish(const State& state, Context<Message>& typed) const {
    if (user.finish != nullptr) enter(typed, [&](wl_context* ctx) { user.finish(state.data(), ctx); });
  }
};

}  // namespace

struct wl_simulation {
  ByteModel model;
  std::vector<std::string> words{"model"};
  std::map<std::string, std::string> attributes{};
  std::optional<detail::Engine> engine{};

  detail::ModelOps describe() const {
    detail::ModelOps ops = detail::Shim<ByteModel>::describe(model);
    ops.name = "C model";
    ops.state_is_bytes = true;
    ops.incremental = model.user.incremental != 0;
    if (model.user.topology != nullptr) ops.topology = model.user.topology->topology;
    return ops;
  }

  static std::vector<char*> pointers(std::vector<std::string>& all) {
    std::vector<char*> result(all.size());
    std::transform(all.begin(), all.end(), result.begin(), [](std::string& word) { return word.data(); });
    return result;
  }
  detail::ModelSource source() {
    return {this, false, [](void*, Flags&) {},
            [](void* self, Options&) { return static_cast<wl_simulation*>(self)->describe(); }};
  }
  detail::CommandLine parse(std::vector<std::string> all) {
    const detail::ModelSource own = source();
    detail::ModelFlags none(own, this);
    return {none, static_cast<int>(all.size()), pointers(all).data()};
  }
  void keep(const Statistics& statistics) {
    attributes["digest"] = statistics.digest;
    for (const detail::CountField& field : detail::count_fields)
      attributes[field.name] = std::to_string(statistics.*field.member);
  }
};

const char* wl_last_error() { return last_error.c_str(); }

wl_simulation* wl_create(const wl_model* model) {
  wl_simulation* simulation = nullptr;
  status_of([&] {
    if (model == nullptr || model->init == nullptr || model->handle == nullptr)
      throw InputError("a model needs init and handle");
    simulation = new wl_simulation{{*model}};
  });
  return simulation;
}

void wl_destroy(wl_simulation* simulation) { delete simulation; }

int wl_attr_set(wl_simulation* simulation, const char* name, const char* value) {
  return status_of([&] {
    std::vector<std::string> words = simulation->words;
    words.push_back(std::string("--") + name);
    if (value != nullptr) words.emplace_back(value);
    simulation->parse(words);
    simulation->words = std::move(words);
    simulation->attributes[name] = value != nullptr ? value : "";
  });
}

const char* wl_attr_get(const wl_simulation* simulation, const char* name) {
  const auto found = simulation->attributes.find(name);
  return found == simulation->attributes.end() ? nullptr : found->second.c_str();
}

int wl_run(wl_simulation* simulation) {
  return status_of([&] {
    const detail::CommandLine line = simulation->parse(simulation->words);
    if (line.experiment)
      return simulation->keep(detail::run_experiment(simulation->source(), *line.experiment, line.options).statistics);
    detail::Engine& engine = simulation->engine.emplace(simulation->describe(), line.options);
    engine.finish();
    engine.gather_states();
    simulation->keep(engine.statistics());
  });
}

const void* wl_final_state(wl_simulation* simulation, uint64_t lp) {
  if (!simulation->engine || !simulation->engine->holds(lp)) return nullptr;
  return static_cast<const ByteModel::State*>(simulation->engine->state(lp))->data();
}

int wl_main(wl_simulation* simulation, int argc, char** argv) {
  std::vector<char*> words = wl_simulation::pointers(simulation->words);
  if (argc > 0) {
    words.front() = argv[0];
    words.insert(words.end(), argv + 1, argv + argc);
  }
  return detail::run_main(static_cast<int>(words.size()), words.data(), simulation->source());
}

const void* wl_data(const wl_context* ctx) { return ctx->data; }
uint64_t wl_self(const wl_context* ctx) { return ctx->typed.self(); }
uint64_t wl_sender(const wl_context* ctx) { return ctx->typed.sender(); }
double wl_now(const wl_context* ctx) { return ctx->typed.now(); }
double wl_gvt(const wl_context* ctx) { return ctx->typed.gvt(); }
double wl_warm_up(const wl_context* ctx) { return ctx->typed.warm_up(); }
wl_stream wl_stream_for(const wl_context* ctx, const char* purpose) {
  return std::bit_cast<wl_stream>(ctx->typed.stream(purpose));
}
double wl_stream_uniform(wl_stream* stream) {
  auto random = std::bit_cast<Random>(*stream);
  const double draw = random.uniform();
  *stream = std::bit_cast<wl_stream>(random);
  return draw;
}
wl_counts wl_event_counts(const wl_context* ctx) { return std::bit_cast<wl_counts>(ctx->typed.event_counts()); }

wl_handle wl_send(wl_context* ctx, uint64_t to, double delay, const void* message, size_t size, int32_t priority) {
  return ctx->attempt(
      [&] { return std::bit_cast<wl_handle>(ctx->typed.send(to, delay, bytes_of(message, size), priority)); });
}
wl_handle wl_send_at(wl_context* ctx, uint64_t to, double time, const void* message, size_t size, int32_t priority) {
  return ctx->attempt(
      [&] { return std::bit_cast<wl_handle>(ctx->typed.send_at(to, time, bytes_of(message, size), priority)); });
}

int wl_in_future(const wl_context* ctx, wl_handle handle) {
  return static_cast<int>(ctx->typed.in_future(std::bit_cast<EventHandle>(handle)));
}
void wl_cancel(wl_context* ctx, wl_handle handle) {
  ctx->attempt([&] { ctx->typed.retract(std::bit_cast<EventHandle>(handle)); });
}
void wl_save(wl_context* ctx, void* address, size_t size) {
  ctx->attempt([&] { ctx->typed.save(static_cast<std::byte*>(address), size); });
}
void wl_print(wl_context* ctx, const char* line) {
  ctx->attempt([&] { ctx->typed.print(line); });
}
void wl_log(wl_context* ctx, int level, const char* text) {
  ctx->attempt([&] { ctx->typed.log(static_cast<LogLevel>(level), text); });
}
void wl_count(wl_context* ctx, const char* name, int64_t amount) {
  ctx->attempt([&] { ctx->typed.count(name, amount); });
}
void wl_tally(wl_context* ctx, const char* name, double sample) {
  ctx->attempt([&] { ctx->typed.tally(name, sample); });
}
double wl_uniform(wl_context* ctx) { return ctx->typed.random().uniform(); }
double wl_exponential(wl_context* ctx, double mean) {
  return ctx->attempt([&] { return ctx->typed.random().exponential(mean); });
}
void wl_stop(wl_context* ctx) {
  ctx->attempt([&] { ctx->typed.stop(); });
}
void wl_fail(wl_context* ctx, const char* cause) {
  ctx->attempt([&] { throw std::runtime_error(cause); });
}

wl_topology* wl_cart_create(size_t axes, const uint64_t* extents, const int* periodic) {
  wl_topology* created = nullptr;
  status_of([&] {
    std::vector<Topology::Axis> all(axes);
    for (std::size_t axis = 0; axis < axes; ++axis) all[axis] = {extents[axis], periodic[axis] != 0};
    created = new wl_topology{Topology::cartesian(std::move(all))};
  });
  return created;
}

wl_topology* wl_graph_create(uint64_t nodes, const uint64_t* ends, const uint64_t* edges) {
  wl_topology* created = nullptr;
  status_of([&] {
    std::vector<Topology::Link> links;
    for (LpId node = 0; node < nodes; ++node) {
      if (ends[node] < links.size()) throw InputError("the ends of a graph's edge lists must not decrease");
      while (links.size() < ends[node]) links.push_back({node, edges[links.size()]});
    }
    created = new wl_topology{Topology::graph(nodes, std::move(links), Topology::Direction::one_way)};
  });
  return created;
}

void wl_topology_free(wl_topology* topology) { delete topology; }

int wl_cart_lp(const wl_topology* topology, const int64_t* coordinates, uint64_t* lp) {
  return status_of([&] {
    const std::optional<LpId> found = topology->topology.at({coordinates, topology->topology.axes().size()});
    if (!found) throw InputError("the coordinates are off the grid");
    *lp = *found;
  });
}

int wl_cart_coordinates(const wl_topology* topology, uint64_t lp, int64_t* coordinates) {
  return status_of([&] { std::ranges::copy(topology->topology.coordinates(lp), coordinates); });
}

size_t wl_neighbours(const wl_topology* topology, uint64_t lp, size_t room, uint64_t* neighbours) {
  std::vector<LpId> all;
  status_of([&] { all = topology->topology.neighbours(lp); });
  std::copy_n(all.begin(), std::min(room, all.size()), neighbours);
  return all.size();
}
