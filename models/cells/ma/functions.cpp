#include "models/cells/ma/functions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include "warpline/cells.hpp"

namespace warpline::cells::detail {
namespace {

using std::numbers::pi;
using Kind = Function::Kind;

bool is_whole(double x) { return x == std::floor(x); }
bool is_count(double x) { return x >= 0 && x < 0x1p53 && is_whole(x); }
double only_if(bool holds, double value) { return holds ? value : undefined; }
double reciprocal(double x) { return std::abs(x) <= 1e-8 ? DBL_MAX : 1 / x; }

bool is_prime(double x) {
  if (!is_count(x) || x < 2) return false;
  const auto n = static_cast<std::uint64_t>(x);
  for (std::uint64_t divisor = 2; divisor * divisor <= n; divisor += divisor == 2 ? 1 : 2) {
    if (n % divisor == 0) return false;
  }
  return true;
}

double next_prime(double x) {
  if (x > 1e12) return undefined;
  auto candidate = static_cast<std::int64_t>(std::max(x, 1.0)) + 1;
  while (!is_prime(static_cast<double>(candidate))) ++candidate;
  return static_cast<double>(candidate);
}

double nth_prime(double n) {
  if (!is_count(n) || n < 1 || n > 1e5) return undefined;
  double prime = 1;
  for (auto left = static_cast<int>(n); left > 0; --left) prime = next_prime(prime);
  return prime;
}

double combinations(double n, double k) {
  if (!is_count(n) || !is_count(k) || n < k || n == 0) return undefined;
  k = std::min(k, n - k);
  double result = 1;
  for (int taken = 1; taken <= k && result < never; ++taken) result = result * (n - k + taken) / taken;
  return result;
}

double factorial(double n) {
  double result = only_if(is_count(n), 1);
  for (int factor = 2; factor <= std::min(n, 200.0); ++factor) result *= factor;
  return result;
}

double common_divisor(double a, double b) {
  if (!is_count(a) || !is_count(b) || a == 0 || b == 0) return undefined;
  return static_cast<double>(std::gcd(static_cast<std::uint64_t>(a), static_cast<std::uint64_t>(b)));
}

double tangent(double x) {
  const double angle = std::fmod(x, 2 * pi);
  return std::abs(angle - pi / 2) <= 7.55e-8 || std::abs(angle - 3 * pi / 2) <= 7.55e-8 ? DBL_MAX : std::tan(angle);
}

double chi_squared(double degrees, Random& random) { return random.gamma(degrees / 2, 2); }

// The table reads best with each body as one expression in x, y and random.
#define BODY(expression)                                                                      \
  []([[maybe_unused]] double x, [[maybe_unused]] double y, [[maybe_unused]] Random& random) { \
    return static_cast<double>(expression);                                                   \
  }

constexpr std::array functions{
    Function{"trunc", 1, BODY(std::floor(x))},
    Function{"truncupper", 1, BODY(std::ceil(x))},
    Function{"round", 1, BODY(std::nearbyint(x))},
    Function{"fractional", 1, BODY(x - std::trunc(x))},
    Function{"remainder", 2, BODY(std::fmod(x, y))},
    Function{"abs", 1, BODY(std::abs(x))},
    Function{"sign", 1, BODY((x > 0) - (x < 0))},
    Function{"min", 2, BODY(std::min(x, y))},
    Function{"max", 2, BODY(std::max(x, y))},
    Function{"sqrt", 1, BODY(std::sqrt(x))},
    Function{"exp", 1, BODY(std::exp(x))},
    Function{"ln", 1, BODY(only_if(x > 0, std::log(x)))},
    Function{"log", 1, BODY(only_if(x > 0, std::log10(x)))},
    Function{"logn", 2, BODY(only_if(x > 0 && y > 0 && y != 1, std::log(x) / std::log(y)))},
    Function{"power", 2, BODY(only_if(x >= 0 && is_whole(y), std::pow(x, y)))},
    Function{"root", 2, BODY(only_if(x >= 0 && y != 0, x == 0 ? 0 : std::exp(1 / y * std::log(x))))},
    Function{"sin", 1, BODY(std::sin(x))},
    Function{"cos", 1, BODY(std::cos(x))},
    Function{"tan", 1, BODY(tangent(x))},
    Function{"asin", 1, BODY(std::asin(x))},
    Function{"acos", 1, BODY(std::acos(x))},
    Function{"atan", 1, BODY(std::atan(x))},
    Function{"sinh", 1, BODY(std::sinh(x))},
    Function{"cosh", 1, BODY(std::cosh(x))},
    Function{"tanh", 1, BODY(std::tanh(x))},
    Function{"asinh", 1, BODY(std::asinh(x))},
    Function{"acosh", 1, BODY(std::acosh(x))},
    Function{"atanh", 1, BODY(std::atanh(x))},
    Function{"sec", 1, BODY(reciprocal(std::cos(x)))},
    Function{"cosec", 1, BODY(reciprocal(std::sin(x)))},
    Function{"cotan", 1, BODY(reciprocal(std::tan(x)))},
    Function{"sech", 1, BODY(reciprocal(std::cosh(x)))},
    Function{"cosech", 1, BODY(reciprocal(std::sinh(x)))},
    Function{"acotanh", 1, BODY(std::log((x + 1) / (x - 1)) / 2)},
    Function{"asec", 1, BODY(std::acos(1 / x))},
    Function{"acotan", 1, BODY(pi / 2 - std::atan(x))},
    Function{"asech", 1, BODY(std::acosh(1 / x))},
    Function{"acosech", 1, BODY(std::asinh(1 / x))},
    Function{"hip", 2, BODY(only_if(x >= 0 && y >= 0, std::sqrt(x* x + y * y)))},
    Function{"recttopolar_r", 2, BODY(std::sqrt(x* x + y * y))},
    Function{"recttopolar_angle", 2, BODY(std::atan(y / x))},
    Function{"polartorect_x", 2, BODY(only_if(x >= 0, std::cos(y) * x))},
    Function{"polartorect_y", 2, BODY(only_if(x >= 0, std::sin(y) * x))},
    Function{"degtorad", 1, BODY(pi* x / 180)},
    Function{"radtodeg", 1, BODY(180 * x / pi)},
    Function{"ctof", 1, BODY(9 * x / 5 + 32)},
    Function{"ftoc", 1, BODY((x - 32) * 5 / 9)},
    Function{"ctok", 1, BODY(x + 273)},
    Function{"ktoc", 1, BODY(x - 273)},
    Function{"ftok", 1, BODY((x - 32) * 5 / 9 + 273)},
    Function{"ktof", 1, BODY((x - 273) * 9 / 5 + 32)},
    Function{"fact", 1, BODY(factorial(x))},
    Function{"comb", 2, BODY(combinations(x, y))},
    Function{"gcd", 2, BODY(common_divisor(x, y))},
    Function{"lcm", 2, BODY(x / common_divisor(x, y) * y)},
    Function{"nextprime", 1, BODY(next_prime(x))},
    Function{"nth_prime", 1, BODY(nth_prime(x))},
    Function{"isundefined", 1, BODY(std::isnan(x)), Kind::predicate},
    Function{"isint", 1, BODY(is_whole(x)), Kind::predicate},
    Function{"even", 1, BODY(std::fmod(x, 2) == 0), Kind::predicate},
    Function{"odd", 1, BODY(std::abs(std::fmod(x, 2)) == 1), Kind::predicate},
    Function{"isprime", 1, BODY(is_prime(x)), Kind::predicate},
    Function{"random", 0, BODY(random.uniform()), Kind::random},
    Function{"randomsign", 0, BODY(random.bernoulli(0.5) ? 1 : -1), Kind::random},
    Function{"uniform", 2, BODY(random.uniform(x, y)), Kind::random},
    Function{"randint", 1, BODY(std::nearbyint(random.uniform(0, x))), Kind::random},
    Function{"normal", 2, BODY(random.normal(x, y)), Kind::random},
    Function{"exponential", 1, BODY(random.exponential(x)), Kind::random},
    Function{"poisson", 1, BODY(random.poisson(x)), Kind::random},
    Function{
        "binomial", 2,
        BODY(x >= 0 && x < 0x1p53 ? static_cast<double>(random.binomial(static_cast<std::uint64_t>(x), y)) : undefined),
        Kind::random},
    Function{"beta", 2, BODY(random.beta(x, y)), Kind::random},
    Function{"gamma", 2, BODY(only_if(x > 0, random.gamma(y, 1) / x)), Kind::random},
    Function{"chi", 1, BODY(chi_squared(x, random)), Kind::random},
    Function{"f", 2, BODY(y / x * (1 / random.beta(y / 2, x / 2) - 1)), Kind::random},
};
#undef BODY

constexpr std::array<std::pair<std::string_view, double>, 24> constants{{{"pi", pi},
                                                                         {"e", std::numbers::e},
                                                                         {"inf", DBL_MAX},
                                                                         {"golden", std::numbers::phi},
                                                                         {"euler_gamma", std::numbers::egamma},
                                                                         {"catalan", 0.9159655941772},
                                                                         {"accel", 9.80665},
                                                                         {"light", 299792458},
                                                                         {"grav", 6.67258e-11},
                                                                         {"planck", 6.6260755e-34},
                                                                         {"avogadro", 6.0221367e23},
                                                                         {"boltzmann", 1.380658e-23},
                                                                         {"stefan_boltzmann", 5.67051e-8},
                                                                         {"faraday", 96485.309},
                                                                         {"ideal_gas", 22.4141},
                                                                         {"rydberg", 10973731.534},
                                                                         {"bohr_radius", 5.29177249e-11},
                                                                         {"bohr_magneton", 9.2740154e-24},
                                                                         {"electron_charge", 1.60217733e-19},
                                                                         {"electron_mass", 9.1093898e-28},
                                                                         {"proton_mass", 1.6726231e-24},
                                                                         {"neutron_mass", 1.6749286e-24},
                                                                         {"amu", 1.6605402e-27},
                                                                         {"pem", 1836.152701}}};

}  // namespace

double Function::operator()(double a, double b, Random& random) const {
  if (kind != Kind::predicate && (std::isnan(a) || std::isnan(b))) return undefined;
  try {
    return bounded(body(a, b, random));
  } catch (const std::invalid_argument&) {
    return undefined;
  }
}

const Function* find_function(std::string_view name) {
  const auto* found =
      std::find_if(functions.begin(), functions.end(), [&](const Function& function) { return function.name == name; });
  return found == functions.end() ? nullptr : found;
}

std::optional<double> find_constant(std::string_view name) {
  for (const auto& [known, value] : constants) {
    if (known == name) return value;
  }
  return std::nullopt;
}

}  // namespace warpline::cells::detail
