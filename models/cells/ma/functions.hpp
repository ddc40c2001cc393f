// The functions and constants of the rule language.
#pragma once

#include <cfloat>
#include <cstdint>
#include <optional>
#include <string_view>

#include "warpline/random.hpp"

namespace warpline::cells::detail {

struct Function {
  enum class Kind : std::uint8_t { numeric, predicate, random };

  std::string_view name;
  unsigned arity;
  double (*body)(double a, double b, Random& random);
  Kind kind = Kind::numeric;

  /// Undefined for an undefined argument, or one outside the domain.
  double operator()(double a, double b, Random& random) const;
};

const Function* find_function(std::string_view name);
std::optional<double> find_constant(std::string_view name);

/// An infinite result becomes the largest finite one; an undefined one stays so.
inline double bounded(double value) { return value > DBL_MAX ? DBL_MAX : value < -DBL_MAX ? -DBL_MAX : value; }

}  // namespace warpline::cells::detail
