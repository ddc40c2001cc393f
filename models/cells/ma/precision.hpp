// The precision in which each number of a model is read.
#pragma once

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <set>

namespace warpline::cells::detail {

inline double single(double value) { return static_cast<float>(std::clamp<double>(value, -FLT_MAX, FLT_MAX)); }

/// CD++ 4.1 reads numbers as singles in some places, such as rules, and as doubles in others, such as a .val file.
/// The same digits would then differ from themselves, so a number that is shared by both is a double everywhere.
class Precision {
 public:
  /// For a number that a rule compares or stores.
  void watch(double value) {
    if (single(value) != value) watched_.insert(value);
  }
  double as_double(double value) {
    if (is_in(watched_, value)) shared_.insert(std::abs(value));
    return value;
  }
  /// Final only once all the doubles have been read.
  double as_single(double value) const { return is_in(shared_, value) ? value : single(value); }
  bool any_shared() const { return !shared_.empty(); }

 private:
  // A rule's minus sign is no part of its number.
  static bool is_in(const std::set<double>& set, double value) {
    return !std::isnan(value) && set.contains(std::abs(value));
  }

  std::set<double> watched_;
  std::set<double> shared_;
};

}  // namespace warpline::cells::detail
