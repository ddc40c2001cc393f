#include "engine/results/metrics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <unordered_map>

#include "engine/results/exact_sum.hpp"

namespace warpline::detail {
namespace {

struct Series {
  Measure kind = Measure::counter;
  std::string name;
  Bins bins;
  std::uint64_t samples = 0;
  std::uint64_t total = 0;  // of a counter, wrapping
  double min = never;
  double max = -never;
  std::vector<ExactSum> sums;         // of the values, and of their squares or their products with the time
  std::vector<std::uint64_t> counts;  // below, the bins, above

  template <class Archive>
  void serialize(Archive& archive) {
    archive(kind, name, bins.low, bins.high, bins.count, samples, total, min, max, sums, counts);
  }
};

/// a * b - c * d: the differences here cancel too much for plain doubles.
double difference_of_products(const std::array<double, 2>& a, const std::array<double, 2>& b,
                              const std::array<double, 2>& c, const std::array<double, 2>& d) {
  ExactSum result;
  for (const std::size_t i : {0, 1}) {
    for (const std::size_t j : {0, 1}) {
      result.add_product(a[i], b[j]);
      result.add_product(-c[i], d[j]);
    }
  }
  return result.value()[0];
}

Tally tally_of(const Series& series) {
  const auto count = static_cast<double>(series.samples);
  const std::array sum = series.sums[0].value();
  const double spread = difference_of_products({count, 0}, series.sums[1].value(), sum, sum);
  const double variance = count > 1 ? std::max(spread, 0.0) / (count * (count - 1)) : 0;
  return {series.samples, sum[0], sum[0] / count, variance, series.min, series.max};
}

Level level_of(const Series& series, Time final_time) {
  const std::array last = series.sums[0].value();
  const double area = difference_of_products({final_time, 0}, last, {1, 0}, series.sums[1].value());
  return {final_time > 0 ? area / final_time : last[0], last[0]};
}

}  // namespace

struct Metrics::Data {
  std::deque<Series> series;
  std::unordered_multimap<std::string_view, std::uint32_t> by_name;
};

Metrics::Metrics() : data_(std::make_unique<Data>()) {}
Metrics::~Metrics() = default;
Metrics::Metrics(Metrics&&) noexcept = default;
Metrics& Metrics::operator=(Metrics&&) noexcept = default;

std::uint32_t Metrics::series(Measure kind, std::string_view name, const Bins& bins) {
  constexpr std::uint32_t most_bins = 1'000'000;
  for (auto at = data_->by_name.find(name); at != data_->by_name.end() && at->first == name; ++at) {
    const Series& known = data_->series[at->second];
    if (known.kind == kind && known.bins == bins) return at->second;
  }
  if (!(bins.low < bins.high && std::isfinite(bins.high - bins.low)) || bins.count == 0 || bins.count > most_bins) {
    throw std::invalid_argument(
        fmt::format("the histogram \"{}\" needs finite low < high and 1 to {} bins", name, most_bins));
  }
  Series& added = data_->series.emplace_back();
  added.kind = kind;
  added.name = name;
  added.bins = bins;
  if (kind == Measure::histogram) added.counts.resize(bins.count + 2);
  if (kind == Measure::tally || kind == Measure::level) added.sums.resize(2);
  return data_->by_name.emplace(added.name, data_->series.size() - 1)->second;
}

void Metrics::count(std::uint32_t series, std::int64_t amount) {
  ++data_->series[series].samples;
  data_->series[series].total += static_cast<std::uint64_t>(amount);
}

void Metrics::add(std::uint32_t series, double value, Time time) {
  Series& to = data_->series[series];
  ++to.samples;
  if (to.kind == Measure::histogram) {
    const auto [low, high, count] = to.bins;
    const double bin = std::min(std::floor((value - low) * count / (high - low)), count - 1.0);
    ++to.counts[value < low ? 0 : value >= high ? count + 1 : static_cast<std::size_t>(bin) + 1];
    return;
  }
  value += 0.0;  // -0 becomes 0, or the extremes would depend on which came first
  to.min = std::min(to.min, value);
  to.max = std::max(to.max, value);
  to.sums[0].add(value);
  to.sums[1].add_product(value, to.kind == Measure::tally ? value : time);
}

Bytes Metrics::bytes() const {
  Bytes bytes;
  ByteWriter writer(&bytes);
  for (const Series& series : data_->series) {
    if (series.samples != 0) writer(series);
  }
  return bytes;
}

void Metrics::merge(std::string_view bytes) {
  ByteReader reader(bytes);
  while (!bytes.empty()) {
    Series other;
    reader(other);
    Series& own = data_->series[series(other.kind, other.name, other.bins)];
    own.samples += other.samples;
    own.total += other.total;
    own.min = std::min(own.min, other.min);
    own.max = std::max(own.max, other.max);
    for (std::size_t index = 0; index < own.sums.size(); ++index) own.sums[index].add(other.sums.at(index));
    for (std::size_t index = 0; index < own.counts.size(); ++index) own.counts[index] += other.counts.at(index);
  }
}

Results Metrics::results(Time final_time) const {
  Results results;
  std::map<std::string_view, int> histograms_named;
  for (const Series& series : data_->series)
    histograms_named[series.name] += !series.counts.empty() && series.samples != 0;
  for (const Series& series : data_->series) {
    if (series.samples == 0) continue;
    if (series.kind == Measure::counter) results.counters[series.name] = static_cast<std::int64_t>(series.total);
    if (series.kind == Measure::tally) results.tallies[series.name] = tally_of(series);
    if (series.kind == Measure::level) results.levels[series.name] = level_of(series, final_time);
    if (series.kind != Measure::histogram) continue;
    const auto [low, high, count] = series.bins;
    const std::string suffix =
        histograms_named[series.name] > 1 ? fmt::format(" [{}, {}) in {}", low, high, count) : "";
    results.histograms[series.name + suffix] = {
        series.bins, {series.counts.begin() + 1, series.counts.end() - 1}, series.counts.front(), series.counts.back()};
  }
  return results;
}

}  // namespace warpline::detail
