// A sum of doubles with no rounding until it is read, so that its value does not depend on the order of its terms.
#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "warpline/detail/containers.hpp"

namespace warpline::detail {

/// A fixed-point number in 32-bit digits whose carries are put off. It holds only the digits that its terms have
/// reached, of the 68 that any double needs.
class ExactSum {
 public:
  /// Infinite terms count as the largest double.
  void add(double term);
  void add(const ExactSum& other);
  void add_product(double a, double b);
  /// As the sum of two doubles, which together hold about 100 bits.
  std::array<double, 2> value() const;
  std::size_t heap_bytes() const { return size_ * sizeof(std::int64_t); }

  void write(ByteWriter& writer) const;
  /// Adds the sum that was written.
  void read(ByteReader& reader);

 private:
  void reach(unsigned first, unsigned end);
  void carry();
  double rounded() const;

  std::unique_ptr<std::int64_t[]> digits_;
  std::uint32_t uncarried_ = 0;
  std::uint8_t first_ = 0;
  std::uint8_t size_ = 0;
};

}  // namespace warpline::detail
