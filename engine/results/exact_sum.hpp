// A sum of doubles with no rounding until it is read, so that its value does not depend on the order of its terms.
#pragma once

#include <array>
#include <cstdint>

namespace warpline::detail {

/// A fixed-point number wide enough for any double, in 32-bit digits whose carries are put off.
class ExactSum {
 public:
  /// Infinite terms count as the largest double.
  void add(double term);
  void add(const ExactSum& other);
  void add_product(double a, double b);
  /// As the sum of two doubles, which together hold about 100 bits.
  std::array<double, 2> value() const;

  template <class Archive>
  void serialize(Archive& archive) {
    archive(digits_, uncarried_);
  }

 private:
  void carry();
  double rounded() const;

  std::array<std::int64_t, 68> digits_{};
  std::uint32_t uncarried_ = 0;
};

}  // namespace warpline::detail
