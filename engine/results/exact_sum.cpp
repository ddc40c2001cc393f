#include "engine/results/exact_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace warpline::detail {
namespace {

constexpr unsigned digit_bits = 32;
constexpr std::int64_t digit_mask = (std::int64_t{1} << digit_bits) - 1;
constexpr int least_exponent = -1074;

}  // namespace

void ExactSum::add(double term) {
  const auto bits = std::bit_cast<std::uint64_t>(std::min(std::abs(term), std::numeric_limits<double>::max()));
  const auto exponent = static_cast<unsigned>(bits >> 52);
  const std::uint64_t mantissa = (bits & ((std::uint64_t{1} << 52) - 1)) | std::uint64_t{exponent != 0} << 52;
  const unsigned position = std::max(exponent, 1U) - 1;
  __uint128_t shifted = static_cast<__uint128_t>(mantissa) << position % digit_bits;
  const std::int64_t sign = term < 0 ? -1 : 1;
  for (unsigned digit = 0; digit < 3; ++digit, shifted >>= digit_bits) {
    digits_[position / digit_bits + digit] += sign * (static_cast<std::int64_t>(shifted) & digit_mask);
  }
  if (++uncarried_ >> 28 != 0) carry();
}

void ExactSum::add(const ExactSum& other) {
  for (std::size_t digit = 0; digit < digits_.size(); ++digit) digits_[digit] += other.digits_[digit];
  carry();
}

void ExactSum::add_product(double a, double b) {
  const double product = a * b;
  add(product);
  if (std::isfinite(product)) add(std::fma(a, b, -product));
}

void ExactSum::carry() {
  for (std::size_t digit = 0; digit + 1 < digits_.size(); ++digit) {
    digits_[digit + 1] += digits_[digit] >> digit_bits;
    digits_[digit] &= digit_mask;
  }
  uncarried_ = 0;
}

double ExactSum::rounded() const {
  ExactSum magnitude = *this;
  magnitude.carry();
  const bool negative = magnitude.digits_.back() < 0;
  if (negative) {
    for (std::int64_t& digit : magnitude.digits_) digit = -digit;
    magnitude.carry();
  }
  long double total = 0;
  for (std::size_t digit = 0; digit < digits_.size(); ++digit) {
    total += std::ldexp(static_cast<long double>(magnitude.digits_[digit]),
                        least_exponent + static_cast<int>(digit * digit_bits));
  }
  return static_cast<double>(negative ? -total : total);
}

std::array<double, 2> ExactSum::value() const {
  const double high = rounded();
  ExactSum rest = *this;
  rest.add(-high);
  return {high, std::isfinite(high) ? rest.rounded() : 0};
}

}  // namespace warpline::detail
