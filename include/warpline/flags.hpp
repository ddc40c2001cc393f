// A model's own command-line flags, parsed together with the engine's.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "warpline/options.hpp"

namespace warpline {

namespace detail {
struct Flag {
  std::string name;
  std::variant<bool*, int*, unsigned*, std::int64_t*, std::uint64_t*, double*, std::string*> target;
  std::string help;
};
class ModelFlags;
}  // namespace detail

/// Given to a model's optional `void flags(Flags&)` before the command line is read.
class Flags {
 public:
  /// Binds a flag such as "--lps" to a variable, whose present value is the default. A bool takes no value.
  template <class T>
  void add(std::string name, T& variable, std::string help) {
    flags_.push_back({std::move(name), &variable, std::move(help)});
  }

  /// The engine's options as they stand before the command line: the place to set a default end time.
  Options& defaults() { return defaults_; }

 private:
  friend class detail::ModelFlags;
  std::vector<detail::Flag> flags_;
  Options defaults_;
};

}  // namespace warpline
