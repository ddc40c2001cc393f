#include "engine/results/metrics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <span>

#include "engine/results/exact_sum.hpp"

namespace warpline::detail {
namespace {

struct Binned {
  Bins bins;
  std::vector<std::uint64_t> counts;  // below, the bins, above
};

/// A model may have one for each LP, so it is kept small.
struct Series {
  std::string name;
  std::uint64_t samples = 0;
  std::uint64_t total = 0;  // of a counter, wrapping
  double min = never;
  double max = -never;
  std::array<ExactSum, 2> sums;    // of the values, and of their squares or their products with the time
  std::unique_ptr<Binned> binned;  // of a histogram
  Measure kind = Measure::counter;

  Bins bins() const { return binned ? binned->bins : Bins(); }
  std::size_t sum_bytes() const { return sums[0].heap_bytes() + sums[1].heap_bytes(); }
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

Level level_of(const Series& series, Time final_time, Time warm_up) {
  const std::array last = series.sums[0].value();
  const double area = difference_of_products({final_time, 0}, last, {1, 0}, series.sums[1].value());
  return {final_time > warm_up ? area / (final_time - warm_up) : last[0], last[0]};
}

}  // namespace

struct Metrics::Data {
  static constexpr std::uint32_t vacant = ~std::uint32_t{0};

  /// The first slot from the name's own on that is vacant or whose series is the wanted one.
  template <class IsWanted>
  std::uint32_t& slot_for(std::string_view name, IsWanted is_wanted) {
    for (std::size_t at = std::hash<std::string_view>()(name);; ++at) {
      std::uint32_t& slot = slots[at & (slots.size() - 1)];
      if (slot == vacant || is_wanted(series[slot])) return slot;
    }
  }
  void widen() {
    slots.assign(2 * slots.size(), vacant);
    for (std::uint32_t index = 0; index < series.size(); ++index)
      slot_for(series[index].name, [](const Series&) { return false; }) = index;
  }
  void merge(Series& own, const Series& other) {
    own.samples += other.samples;
    own.total += other.total;
    own.min = std::min(own.min, other.min);
    own.max = std::max(own.max, other.max);
    bytes -= own.sum_bytes();
    for (const std::size_t index : {0, 1}) own.sums[index].add(other.sums[index]);
    bytes += own.sum_bytes();
    for (std::size_t bin = 0; own.binned && bin < own.binned->counts.size(); ++bin)
      own.binned->counts[bin] += other.binned->counts.at(bin);
  }

  std::deque<Series> series;
  // Open addressing: a node for each name would take half as much again as its series.
  std::vector<std::uint32_t> slots = std::vector<std::uint32_t>(16, vacant);
  std::size_t bytes = 0;
};

Metrics::Metrics() : data_(std::make_unique<Data>()) {}
Metrics::~Metrics() = default;
Metrics::Metrics(Metrics&&) noexcept = default;
Metrics& Metrics::operator=(Metrics&&) noexcept = default;

std::uint32_t Metrics::series(Measure kind, std::string_view name, const Bins& bins) {
  constexpr std::uint32_t most_bins = 1'000'000;
  std::uint32_t& slot = data_->slot_for(
      name, [&](const Series& known) { return known.name == name && known.kind == kind && known.bins() == bins; });
  if (slot != Data::vacant) return slot;
  if (!(bins.low < bins.high && std::isfinite(bins.high - bins.low)) || bins.count == 0 || bins.count > most_bins) {
    throw std::invalid_argument(
        fmt::format("the histogram \"{}\" needs finite low < high and 1 to {} bins", name, most_bins));
  }
  Series& added = data_->series.emplace_back();
  added.kind = kind;
  added.name = name;
  data_->bytes += sizeof(Series) + name.size() + 4 * sizeof slot;
  if (kind == Measure::histogram) {
    added.binned = std::make_unique<Binned>(Binned{bins, std::vector<std::uint64_t>(bins.count + 2)});
    data_->bytes += sizeof(Binned) + (bins.count + 2) * sizeof(std::uint64_t);
  }
  const std::uint32_t index = slot = static_cast<std::uint32_t>(data_->series.size() - 1);
  if (2 * data_->series.size() > data_->slots.size()) data_->widen();
  return index;
}

std::size_t Metrics::footprint() const { return data_->bytes; }

void Metrics::count(std::uint32_t series, std::int64_t amount) {
  ++data_->series[series].samples;
  data_->series[series].total += static_cast<std::uint64_t>(amount);
}

void Metrics::add(std::uint32_t series, double value, Time time, Time warm_up) {
  Series& to = data_->series[series];
  if (time < warm_up && to.kind != Measure::level) return;
  ++to.samples;
  if (to.kind == Measure::histogram) {
    const auto [low, high, count] = to.binned->bins;
    const double bin = std::min(std::floor((value - low) * count / (high - low)), count - 1.0);
    ++to.binned->counts[value < low ? 0 : value >= high ? count + 1 : static_cast<std::size_t>(bin) + 1];
    return;
  }
  value += 0.0;  // -0 becomes 0, or the extremes would depend on which came first
  to.min = std::min(to.min, value);
  to.max = std::max(to.max, value);
  data_->bytes -= to.sum_bytes();
  to.sums[0].add(value);
  to.sums[1].add_product(value, to.kind == Measure::tally ? value : std::max(time, warm_up));
  data_->bytes += to.sum_bytes();
}

Bytes Metrics::bytes() const {
  Bytes bytes;
  ByteWriter writer(&bytes);
  for (const Series& series : data_->series) {
    if (series.samples == 0) continue;
    const auto [low, high, count] = series.bins();
    writer(series.kind, series.name, low, high, count, series.samples, series.total, series.min, series.max);
    const bool has_sums = series.kind == Measure::tally || series.kind == Measure::level;
    writer(std::uint64_t{has_sums ? series.sums.size() : 0});
    for (const ExactSum& sum : std::span(series.sums).first(has_sums ? series.sums.size() : 0)) sum.write(writer);
    writer(series.binned ? series.binned->counts : std::vector<std::uint64_t>());
  }
  return bytes;
}

void Metrics::merge(std::string_view bytes, Format format) {
  ByteReader reader(bytes, std::max(format, Format::version_2));
  while (!bytes.empty()) {
    Series other;
    Binned& binned = *(other.binned = std::make_unique<Binned>());
    std::uint64_t sums = 0;
    reader(other.kind, other.name, binned.bins.low, binned.bins.high, binned.bins.count, other.samples, other.total,
           other.min, other.max, sums);
    for (std::size_t index = 0; index < sums; ++index) other.sums.at(index).read(reader);
    reader(binned.counts);
    data_->merge(data_->series[series(other.kind, other.name, other.bins())], other);
  }
}

void Metrics::merge(const Metrics& other) {
  for (const Series& theirs : other.data_->series) {
    if (theirs.samples != 0) data_->merge(data_->series[series(theirs.kind, theirs.name, theirs.bins())], theirs);
  }
}

Results Metrics::results(Time final_time, Time warm_up) const {
  Results results;
  std::map<std::string_view, int> histograms_named;
  for (const Series& series : data_->series) {
    if (series.binned && series.samples != 0) ++histograms_named[series.name];
  }
  for (const Series& series : data_->series) {
    if (series.samples == 0) continue;
    if (series.kind == Measure::counter) results.counters[series.name] = static_cast<std::int64_t>(series.total);
    if (series.kind == Measure::tally) results.tallies[series.name] = tally_of(series);
    if (series.kind == Measure::level) results.levels[series.name] = level_of(series, final_time, warm_up);
    if (series.kind != Measure::histogram) continue;
    const auto& [bins, counts] = *series.binned;
    const auto [low, high, count] = bins;
    const std::string suffix =
        histograms_named[series.name] > 1 ? fmt::format(" [{}, {}) in {}", low, high, count) : "";
    results.histograms[series.name + suffix] = {
        bins, {counts.begin() + 1, counts.end() - 1}, counts.front(), counts.back()};
  }
  return results;
}

}  // namespace warpline::detail
