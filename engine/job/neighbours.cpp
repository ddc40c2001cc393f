#include "engine/job/neighbours.hpp"

#include <unistd.h>

#include <algorithm>
#include <limits>

#include "engine/base/tuning.hpp"
#include "warpline/detail/containers.hpp"

namespace warpline::detail {

template <class Archive>
void serialize(Archive& archive, Limit& limit) {
  archive(limit.scope, limit.amount);
}

Neighbours Neighbours::meet(Transport& transport) {
  Bytes card;
  ByteWriter writer(&card);
  writer(getpid(), allowed_cpus(), memory_limits(), core_limits());
  unsigned self = 0;
  std::vector<Rank> ranks;
  for (std::string_view rest : transport.all_gather_on_machine(card, self)) {
    Rank& rank = ranks.emplace_back();
    ByteReader reader(rest);
    reader(rank.process, rank.allowed, rank.memory, rank.cores);
  }
  return {std::move(ranks), self};
}

std::vector<const Neighbours::Rank*> Neighbours::sharers(Limits limits, const Limit& limit) const {
  std::vector<const Rank*> found;
  for (const Rank& rank : ranks_) {
    if (std::ranges::count(rank.*limits, limit.scope, &Limit::scope) != 0) found.push_back(&rank);
  }
  return found;
}

std::uint64_t Neighbours::share_of(Limits limits) const {
  std::uint64_t least = std::numeric_limits<std::uint64_t>::max();
  for (const Limit& limit : ranks_[self_].*limits)
    least = std::min(least, limit.amount / sharers(limits, limit).size());
  return least;
}

// Some rank must be over its share by then, so only such a rank looks at the others.
bool Neighbours::is_memory_full(std::uint64_t own_resident) const {
  return std::ranges::any_of(ranks_[self_].memory, [&](const Limit& limit) {
    const std::uint64_t fatal = limit.amount / 100 * tuning::fatal_resident_percent;
    if (own_resident * ranks_.size() <= fatal) return false;
    std::uint64_t resident = own_resident;
    for (const Rank* rank : sharers(&Rank::memory, limit)) {
      if (rank != &ranks_[self_]) resident += resident_bytes(rank->process);
    }
    return resident > fatal;
  });
}

PinPlan Neighbours::plan_threads(const CoreMap& cores, unsigned threads) const {
  std::vector<CpuList> allowed;
  for (const Rank& rank : ranks_) allowed.push_back(rank.allowed);
  const unsigned unlimited = plan_pinning(cores, allowed, self_, 0).threads;
  const auto quota = static_cast<unsigned>(std::clamp<std::uint64_t>(share_of(&Rank::cores), 1, unlimited));
  PinPlan plan = plan_pinning(cores, allowed, self_, threads != 0 ? threads : quota);
  // The other cores are then for other containers, which would all choose the same first ones.
  if (quota < unlimited) plan.cpus.clear();
  return plan;
}

}  // namespace warpline::detail
