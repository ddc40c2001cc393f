#include "engine/core/committer.hpp"

#include <fmt/format.h>

#include "engine/base/checksum.hpp"
#include "engine/core/worker_state.hpp"
#include "engine/results/lines.hpp"

namespace warpline::detail {

Committer::Committer(WorkerState& worker, Committed& committed)
    : worker_(worker),
      committed_(committed),
      events_(worker.events),
      model_(worker.process.model.model),
      fingerprint_(worker.process.model.fingerprint) {}

void Committer::commit(Effect* first, const Key& key, Lp lp) {
  for (std::uint64_t line_number = 0; first != nullptr;
       release_effect(worker_.pool, std::exchange(first, first->next))) {
    Effect& effect = *first;
    switch (effect.kind) {
      case Effect::Kind::undo: effect.settle(effect, Fate::committed); break;
      case Effect::Kind::action: run_action(effect, key, lp); break;
      case Effect::Kind::line: {
        const std::string_view bytes(static_cast<const char*>(effect.data()), effect.size);
        if (std::string_view rest = bytes; Line::take_from(rest).channel <= Channel::file) {
          committed_.digest += checksum(bytes, fingerprint(key, lp) + line_number++);
        }
        if (silent) break;
        put(lines, key);
        lines += bytes;
        break;
      }
      case Effect::Kind::sample: {
        const auto& sample = *static_cast<const Sample*>(effect.data());
        const Time warm_up = worker_.executor.activation.warm_up;
        sample.is_count != 0 ? committed_.metrics.count(sample.series, key.time < warm_up ? 0 : sample.amount)
                             : committed_.metrics.add(sample.series, sample.value, key.time, warm_up);
        break;
      }
      case Effect::Kind::inner_event:
        ++committed_.events;
        ++committed_.inner_events;
        committed_.digest += Random(*static_cast<const std::uint64_t*>(effect.data()))();
        break;
      case Effect::Kind::delay:
        committed_.delays.merge({*static_cast<const Time*>(effect.data()), 1});
        watch_delays();
        break;
      case Effect::Kind::lost_delay:
        committed_.lost_delay = std::min(committed_.lost_delay, {key.time, *static_cast<const Time*>(effect.data())});
        break;
    }
  }
}

void Committer::run_action(Effect& effect, const Key& key, Lp lp) {
  try {
    effect.settle(effect, silent ? Fate::undone : Fate::committed);
  } catch (...) {
    if (worker_.ending) return;
    worker_.ending = {
        StopReason::model_error, key,
        fmt::format("{}, in on_commit: {}", worker_.executor.describe_failure(key, lp), describe_current_exception())};
  }
}

void Committer::reset(Committed earlier) {
  committed_ = std::move(earlier);
  watch_delays();
}

// Where sends must keep to links, each is vetted whatever its delay.
void Committer::watch_delays() {
  const Process& process = worker_.process;
  if (keeps_to_links(process.model, process.options.sync)) return;
  worker_.executor.activation.vetted_below = committed_.delays.matters_below();
}

}  // namespace warpline::detail
