// What the library throws, with the exit status that run_main gives for each.
#pragma once

#include <stdexcept>
#include <string>

namespace warpline {

class Error : public std::runtime_error {
 public:
  Error(int status, const std::string& message) : std::runtime_error(message), status_(status) {}
  int status() const noexcept { return status_; }

 private:
  int status_;
};

/// The model failed in an event that committed.
struct ModelError : Error {
  explicit ModelError(const std::string& message) : Error(1, message) {}
};

/// Bad options, or a bad input file.
struct InputError : Error {
  explicit InputError(const std::string& message) : Error(2, message) {}
};

/// The memory budget is too small, or an output could not be written.
struct ResourceError : Error {
  explicit ResourceError(const std::string& message) : Error(3, message) {}
};

}  // namespace warpline
