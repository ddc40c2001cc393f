#include "engine/results/exact_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <span>
#include <tuple>

namespace warpline::detail {
namespace {

constexpr unsigned digit_bits = 32;
constexpr std::int64_t digit_mask = (std::int64_t{1} << digit_bits) - 1;
constexpr int least_exponent = -1074;
constexpr unsigned all_digits = 68;

}  // namespace

void ExactSum::reach(unsigned first, unsigned end) {
  if (size_ != 0)
    std::tie(first, end) = std::pair(std::min<unsigned>(first, first_), std::max<unsigned>(end, first_ + size_));
  if (end - first == size_) return;
  auto wider = std::make_unique<std::int64_t[]>(end - first);
  if (size_ != 0) std::copy_n(digits_.get(), size_, &wider[first_ - first]);
  digits_ = std::move(wider);
  first_ = static_cast<std::uint8_t>(first);
  size_ = static_cast<std::uint8_t>(end - first);
}

void ExactSum::add(double term) {
  if (term == 0) return;
  const auto bits = std::bit_cast<std::uint64_t>(std::min(std::abs(term), std::numeric_limits<double>::max()));
  const auto exponent = static_cast<unsigned>(bits >> 52);
  const std::uint64_t mantissa = (bits & ((std::uint64_t{1} << 52) - 1)) | std::uint64_t{exponent != 0} << 52;
  const unsigned position = std::max(exponent, 1U) - 1;
  __uint128_t shifted = static_cast<__uint128_t>(mantissa) << position % digit_bits;
  const std::int64_t sign = term < 0 ? -1 : 1;
  const unsigned lowest = position / digit_bits;
  if (lowest < first_ || lowest + 3 > first_ + size_) [[unlikely]]
    reach(lowest, lowest + 3);
  for (unsigned digit = 0; digit < 3; ++digit, shifted >>= digit_bits) {
    digits_[lowest - first_ + digit] += sign * (static_cast<std::int64_t>(shifted) & digit_mask);
  }
  if (++uncarried_ >> 28 != 0) carry();
}

void ExactSum::add(const ExactSum& other) {
  if (other.size_ == 0) return;
  reach(other.first_, other.first_ + other.size_);
  for (unsigned digit = 0; digit < other.size_; ++digit) digits_[other.first_ - first_ + digit] += other.digits_[digit];
  carry();
}

void ExactSum::add_product(double a, double b) {
  const double product = a * b;
  add(product);
  if (std::isfinite(product)) add(std::fma(a, b, -product));
}

// The highest digit keeps the sign.
void ExactSum::carry() {
  for (unsigned digit = 0; digit < size_; ++digit) {
    if (digit + 1 == size_) {
      if (std::abs(digits_[digit]) <= digit_mask) break;
      reach(first_, first_ + size_ + 1);
    }
    digits_[digit + 1] += digits_[digit] >> digit_bits;
    digits_[digit] &= digit_mask;
  }
  uncarried_ = 0;
}

double ExactSum::rounded() const {
  if (size_ == 0) return 0;
  ExactSum magnitude;
  magnitude.add(*this);
  const bool negative = magnitude.digits_[magnitude.size_ - 1] < 0;
  if (negative) {
    for (std::int64_t& digit : std::span(magnitude.digits_.get(), magnitude.size_)) digit = -digit;
    magnitude.carry();
  }
  long double total = 0;
  for (unsigned digit = 0; digit < magnitude.size_; ++digit) {
    total += std::ldexp(static_cast<long double>(magnitude.digits_[digit]),
                        least_exponent + static_cast<int>((first_ + digit) * digit_bits));
  }
  return static_cast<double>(negative ? -total : total);
}

std::array<double, 2> ExactSum::value() const {
  const double high = rounded();
  ExactSum rest;
  rest.add(*this);
  rest.add(-high);
  return {high, std::isfinite(high) ? rest.rounded() : 0};
}

void ExactSum::write(ByteWriter& writer) const {
  writer(first_, size_);
  for (const std::int64_t digit : std::span(digits_.get(), size_)) writer(digit);
}

// Up to format version 2, all digits were written, and then the count of terms since the last carry.
void ExactSum::read(ByteReader& reader) {
  const bool is_whole = reader.format() <= Format::version_2;
  std::uint8_t first = 0;
  std::uint8_t size = all_digits;
  if (!is_whole) reader(first, size);
  for (unsigned place = first; place < first + size; ++place) {
    std::int64_t digit = 0;
    reader(digit);
    if (digit == 0) continue;
    reach(place, place + 1);
    digits_[place - first_] += digit;
  }
  if (is_whole) reader(uncarried_);
  carry();
}

}  // namespace warpline::detail
