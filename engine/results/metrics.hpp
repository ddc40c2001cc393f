// A model's counters, tallies, histograms and levels, summed exactly so that the order of samples cannot matter.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "warpline/detail/activation.hpp"
#include "warpline/detail/containers.hpp"
#include "warpline/statistics.hpp"

namespace warpline::detail {

/// One worker's committed samples, or the merger of several.
class Metrics {
 public:
  Metrics();
  ~Metrics();
  Metrics(const Metrics& other) : Metrics() { merge(other); }
  Metrics& operator=(const Metrics& other) { return *this = Metrics(other); }
  Metrics(Metrics&&) noexcept;
  Metrics& operator=(Metrics&&) noexcept;

  /// Finds or makes the series. This runs for every sample, speculative ones too, so it must be fast, and a series
  /// that never gets a sample must leave no trace. Throws std::invalid_argument for bad bins.
  std::uint32_t series(Measure kind, std::string_view name, const Bins& bins);
  void count(std::uint32_t series, std::int64_t amount);
  /// `value` is finite. Before the warm-up it counts only for a level, as a change at that time.
  void add(std::uint32_t series, double value, Time time, Time warm_up = 0);

  /// The form is kept in checkpoints.
  Bytes bytes() const;
  void merge(std::string_view bytes, Format format = Format::current);
  void merge(const Metrics& other);
  /// The memory that it takes.
  std::size_t footprint() const;
  /// Histograms of one name but different bins are told apart by a suffix.
  Results results(Time final_time, Time warm_up = 0) const;

 private:
  struct Data;
  std::unique_ptr<Data> data_;
};

}  // namespace warpline::detail
