// Work in a child process, which gets a copy of everything, even of what C++ cannot copy.
#pragma once

#include <atomic>
#include <functional>

#include "warpline/detail/bytes.hpp"

namespace warpline::detail {

/// Returns what `work` returns, or throws its error. A signal that appears in `interrupt` is passed on to the child.
Bytes in_child_process(const std::function<Bytes()>& work, const std::atomic<int>* interrupt);

}  // namespace warpline::detail
