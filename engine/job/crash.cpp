#include "engine/job/crash.hpp"

#include <fmt/format.h>

#include <chrono>
#include <csignal>
#include <thread>

namespace warpline::detail {

void die_of(const Ending& crash, Population& population, bool state_is_restored) {
  Process& process = population.workers().front()->process;
  if (process.rank == 0) fmt::print(stderr, "warpline: {}\n", crash.message);
  std::fflush(nullptr);
  process.platform.transport().all_gather({});
  for (const auto& worker : population.workers()) {
    const Entry* next = worker->pending.peek_live();
    const bool has_event = next != nullptr && next->event->key == crash.key;
    if (!has_event && !(worker->ending && worker->ending->key == crash.key)) continue;
    if (state_is_restored && has_event && !process.irreversible(next->event->to)) {
      worker->executor.execute(*next->event, process.lp(next->event->to));
    }
    std::raise(crash.signal);
    std::signal(crash.signal, SIG_DFL);
    std::raise(crash.signal);
  }
  // The launcher ends this rank once the one that crashed is gone.
  std::this_thread::sleep_for(std::chrono::seconds(60));
  std::_Exit(128 + crash.signal);
}

}  // namespace warpline::detail
