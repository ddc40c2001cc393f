#include "engine/sequential/round_trip.hpp"

#include <fmt/format.h>

namespace warpline::detail {
namespace {

void through_bytes(const ValueOps& ops, void* at, const void* from) {
  const Bytes bytes = ops.write_to_bytes(from);
  std::string_view rest = bytes;
  ops.read(at, rest, Format::current);
  if (!rest.empty()) throw std::length_error("it reads less than it writes");
}

}  // namespace

// `prepare` makes the rehearsal's state, and returns its event.
template <class Prepare>
void RoundTrip::rehearse(const char* type, Function function, std::uint32_t serial, Prepare prepare) {
  Executor& executor = worker_.executor;
  Activation& activation = executor.activation;
  Rehearsal& rehearsal = rehearsals_.emplace_back(Rehearsal{type});
  const Event* event = nullptr;
  try {
    event = prepare(rehearsal);
  } catch (...) {
    rehearsal.failure = "it throws: " + describe_current_exception();
    return;
  }
  // What the handler changes behind a pointer must be undone.
  activation.saving = model_.incremental;
  bool ran = false;
  const int signal = executor.trap.run([&] { ran = executor.invoke(function, *event, serial, rehearsal.state.get()); });
  activation.saving = false;
  if (!ran) rehearsal.failure = signal != 0 ? "the handler crashes" : "the handler fails";
  rehearsal.transcript = comparer_.transcribe();
  executor.discard(signal != 0 ? Fate::abandoned : Fate::undone);
  if (signal != 0) (void)rehearsal.state.release();  // NOLINT(bugprone-unused-return-value): it may be torn
}

void RoundTrip::rehearse(const Event& event, std::uint32_t serial, const void* state) {
  rehearsals_.clear();
  if (model_.state.is_archived) {
    rehearse("State", model_.handle, serial, [&](Rehearsal& rehearsal) {
      rehearsal.state = comparer_.copy_state(state, through_bytes);
      if (model_.state.equal != nullptr && !model_.state.has_shallow_copies &&
          !model_.state.equal(state, rehearsal.state.get())) {
        rehearsal.failure = "its operator== finds it changed";
      }
      return &event;
    });
  }
  // A shallow copy of the state would let the rehearsal change the real one.
  if (!model_.message.is_archived || model_.state.copy == nullptr || model_.state.has_shallow_copies) return;
  Comparer::Copy read_back;
  rehearse("Message", model_.handle, serial, [&](Rehearsal& rehearsal) {
    rehearsal.state = comparer_.copy_state(state);
    read_back = comparer_.copy_event(event, through_bytes);
    return static_cast<const Event*>(read_back.get());
  });
}

Comparer::Difference RoundTrip::finding(const Comparer::Transcript& real, const void* state_after) const {
  // An incremental model's rehearsal was undone, and addresses differ from run to run.
  const bool compares_states = state_after != nullptr && !model_.incremental && !model_.state.has_shallow_copies &&
                               !worker_.executor.activation.unrepeatable;
  for (const Rehearsal& rehearsal : rehearsals_) {
    Comparer::Difference found =
        rehearsal.failure ? rehearsal.failure : Comparer::difference(real, rehearsal.transcript);
    if (!found && compares_states && model_.state.is_archived &&
        model_.state.write_to_bytes(state_after) != model_.state.write_to_bytes(rehearsal.state.get())) {
      found = "the state after the event differs";
    }
    if (!found) continue;
    return fmt::format("{}'s serialize loses a field or an order: once it is written and read back, {}", rehearsal.type,
                       *found);
  }
  return std::nullopt;
}

void RoundTrip::check_finish(Time final_time) {
  if (!model_.state.is_archived) return;
  Executor& executor = worker_.executor;
  executor.stage = Executor::Stage::finish;
  Event call{finish_key(final_time), nullptr, 0, {Status::executed}};
  worker_.process.layout.for_each_of_worker(worker_.id, [&](Lp id) {
    if (worker_.ending) return;
    call.to = call.key.sender = id;
    void* state = worker_.process.state(id);
    rehearsals_.clear();
    executor.begin_batch();
    rehearse("State", model_.finish, first_serial, [&](Rehearsal& rehearsal) {
      rehearsal.state = comparer_.copy_state(state, through_bytes);
      return &call;
    });
    // A failure on the real state is left for the real finish to report.
    bool ran = false;
    executor.trap.run([&] { ran = executor.invoke(model_.finish, call, first_serial, state); });
    const Comparer::Difference found = ran ? finding(comparer_.transcribe(), nullptr) : std::nullopt;
    executor.discard(Fate::undone);
    if (!found) return;
    executor.fail(*found);
    worker_.ending = executor.failure;
  });
}

}  // namespace warpline::detail
