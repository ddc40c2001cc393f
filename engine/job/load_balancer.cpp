#include "engine/job/load_balancer.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/transport/together.hpp"
#include "sched/placement/balancer.hpp"

namespace warpline::detail {

bool LoadBalancer::can_gather_all(const Measurement& measured) const {
  const Usage gathered{static_cast<std::int64_t>(measured.bytes), process_.budget.limit()};
  return process_.ranks == 1 || !on_any_rank(process_.platform.transport(),
                                             !population_.can_cross_ranks() || pressure_of(gathered) != Pressure::none);
}

double LoadBalancer::move_seconds(const Measurement& measured) const {
  return seconds_per_byte_ * measured.bytes_per_worker;
}

// Two things keep it from thrashing. A mild imbalance must show on the same worker in several reviews in a row, and a
// move must pay for itself in less time than has passed since the last.
bool LoadBalancer::review(const Measurement& measured, unsigned threads) {
  since_move_ += measured.seconds;
  bytes_per_worker_ = measured.bytes_per_worker;
  if (stripes_are_worse(measured)) return true;

  const std::vector<double>& useful = measured.useful;
  const auto busiest = static_cast<std::size_t>(std::max_element(useful.begin(), useful.end()) - useful.begin());
  const double excess = imbalance(useful, threads * process_.ranks);
  const bool is_gross = excess > tuning::gross_imbalance;
  if (std::exchange(busiest_, busiest) != busiest) uneven_reviews_ = 0;
  uneven_reviews_ =
      excess > tuning::mild_imbalance && measured.least_idle_share() < tuning::mostly_idle ? uneven_reviews_ + 1 : 0;
  if (!is_gross && since_move_ > tuning::seconds_to_settle) gross_moves_ = 0;
  if (!is_gross &&
      uneven_reviews_ < (stripe_groups_ == 0 ? tuning::reviews_to_confirm : tuning::reviews_to_confirm_if_striped))
    return false;
  if ((1 - 1 / excess) * since_move_ < move_seconds(measured)) return false;

  // Moving LPs after a hot spot that moves is always late. Narrow stripes share it out wherever it goes.
  const bool is_chasing = is_gross && ++gross_moves_ >= moves_before_striping_ && stripe_groups_ != 1;
  if (is_chasing) before_stripes_ = {process_.layout.owners(), stripe_groups_, measured.rate()};
  Owners owners = is_chasing ? narrower_stripes(threads) : plan(measured, threads);
  if (owners == process_.layout.owners()) return false;
  migrate(std::move(owners));
  since_move_ = 0;
  uneven_reviews_ = 0;
  return true;
}

// Stripes send more events between workers, so they stay only if they are faster.
bool LoadBalancer::stripes_are_worse(const Measurement& measured) {
  std::optional<BeforeStripes> before = std::exchange(before_stripes_, std::nullopt);
  if (!before || measured.rate() > tuning::margin_to_switch * before->rate) return false;
  migrate(std::move(before->owners));
  stripe_groups_ = before->stripe_groups;
  moves_before_striping_ = 2 * gross_moves_;
  return true;
}

LoadBalancer::Owners LoadBalancer::plan(const Measurement& measured, unsigned threads) const {
  Bytes mine;
  for (const auto& worker : population_.workers()) {
    std::vector<Profile::TimedEvent>& timed = worker->profile.timed;
    while (timed.size() > std::max<std::size_t>(tuning::most_gathered_samples / process_.workers(), 1)) thin_out(timed);
    // One sample that outweighs many has probably timed a preemption.
    double total = 1e-12;
    for (const Profile::TimedEvent& event : timed) total += event.seconds;
    const double most = tuning::heaviest_sample * total / static_cast<double>(timed.size() + 1);
    total = 1e-12;
    for (const Profile::TimedEvent& event : timed) total += std::min(event.seconds, most);

    const auto group = [&](Lp lp) { return static_cast<std::uint32_t>(process_.layout.group(lp)); };
    for (const Profile::TimedEvent& event : timed) {
      const double share = std::min(event.seconds, most) / total;
      put(mine, WorkSample{group(event.lp), group(event.sender), share * measured.useful[worker->id]});
    }
  }
  std::vector<WorkSample> samples;
  for (std::string_view theirs : process_.platform.transport().all_gather(mine)) {
    while (!theirs.empty()) samples.push_back(take<WorkSample>(theirs));
  }

  // The plan numbers only the workers that take part.
  const unsigned all = process_.threads();
  const unsigned workers = threads * process_.ranks;
  Owners owners = process_.layout.owners();
  for (std::uint32_t& owner : owners) owner = owner / all * threads + owner % all;
  owners = plan_balance(owners, samples, workers, population_.can_cross_ranks() ? workers : threads);
  for (std::uint32_t& owner : owners) owner = owner / threads * all + owner % threads;
  return owners;
}

LoadBalancer::Owners LoadBalancer::narrower_stripes(unsigned threads) {
  Owners owners = process_.layout.owners();
  const unsigned workers = threads * process_.ranks;
  stripe_groups_ = std::max<std::size_t>(
      stripe_groups_ == 0 ? owners.size() / (workers * tuning::first_stripes_per_worker) : stripe_groups_ / 2, 1);
  for (std::size_t group = 0; group < owners.size(); ++group) {
    const auto turn = static_cast<unsigned>(group / stripe_groups_ % workers);
    const unsigned rank = population_.can_cross_ranks() ? turn / threads : owners[group] / process_.threads();
    owners[group] = rank * process_.threads() + turn % threads;
  }
  return owners;
}

// Each rank's groups are cut into equal runs, in an order that keeps those of one worker together.
LoadBalancer::Owners LoadBalancer::spread_over(unsigned threads) const {
  Owners owners = owners_by_threads_.rbegin()->second;
  std::vector<std::vector<std::size_t>> groups(process_.ranks);
  for (std::size_t group = 0; group < owners.size(); ++group)
    groups[owners[group] / process_.threads()].push_back(group);
  for (unsigned rank = 0; rank < process_.ranks; ++rank) {
    std::vector<std::size_t>& own = groups[rank];
    std::stable_sort(own.begin(), own.end(), [&](std::size_t a, std::size_t b) { return owners[a] < owners[b]; });
    for (std::size_t index = 0; index < own.size(); ++index) {
      owners[own[index]] = static_cast<std::uint32_t>(rank * process_.threads() + index * threads / own.size());
    }
  }
  return owners;
}

void LoadBalancer::use_threads(unsigned threads) {
  if (threads == threads_) return;
  before_stripes_.reset();
  owners_by_threads_[std::exchange(threads_, threads)] = process_.layout.owners();
  if (const auto known = owners_by_threads_.find(threads); known != owners_by_threads_.end()) {
    return migrate(known->second);
  }
  migrate(threads == 0 ? Owners(process_.layout.owners().size(), 0) : spread_over(threads));
}

void LoadBalancer::migrate(Owners owners) {
  const double start = process_.platform.now();
  population_.workers().front()->counts.migrations += population_.migrate(std::move(owners));
  const double seconds = greatest_over_ranks(process_.platform.transport(), process_.platform.now() - start);
  if (bytes_per_worker_ > 0) seconds_per_byte_ = seconds / bytes_per_worker_;
}

}  // namespace warpline::detail
