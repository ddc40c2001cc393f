// Makes an error on one rank an error on all.
#pragma once

#include "engine/transport/transport.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {

/// All ranks call it. If `work` throws an InputError or ResourceError anywhere, the lowest such rank's is thrown on
/// all.
template <class Work>
void together(Transport& transport, Work work) {
  Bytes mine;
  try {
    work();
  } catch (const Error& error) {
    put(mine, error.status());
    mine += error.what();
  }
  for (std::string_view theirs : transport.all_gather(mine)) {
    if (theirs.empty()) continue;
    if (take<int>(theirs) == 2) throw InputError(std::string(theirs));
    throw ResourceError(std::string(theirs));
  }
}

}  // namespace warpline::detail
