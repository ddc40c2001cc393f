// Errors as a status and a message, which is how they pass between ranks and processes.
#pragma once

#include <new>

#include "warpline/errors.hpp"

namespace warpline::detail {

/// Call in a catch block.
inline Error current_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return ResourceError("out of memory: the system refused an allocation");
  } catch (const std::exception& error) {
    return ModelError(error.what());
  } catch (...) {
    return ModelError("an exception that is not a std::exception");
  }
}

[[noreturn]] inline void throw_error(int status, const std::string& message) {
  if (status == 1) throw ModelError(message);
  if (status == 2) throw InputError(message);
  if (status == 3) throw ResourceError(message);
  throw Error(status, message);
}

}  // namespace warpline::detail
