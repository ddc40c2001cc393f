// Small collectives: ranks agree on a value, or on an error.
#pragma once

#include <algorithm>

#include "engine/base/failure.hpp"
#include "engine/transport/transport.hpp"

namespace warpline::detail {

template <class T, class Combine>
T reduce_over_ranks(Transport& transport, T value, Combine combine) {
  Bytes mine;
  put(mine, value);
  const auto value_in = [](std::string_view bytes) { return take<T>(bytes); };
  return value_in(transport.all_reduce(mine, [&](Bytes& into, const Bytes& other) {
    const T both = combine(value_in(into), value_in(other));
    into.clear();
    put(into, both);
  }));
}

template <class T>
T greatest_over_ranks(Transport& transport, T value) {
  return reduce_over_ranks(transport, value, std::ranges::max);
}

/// That of the lowest rank whose text is not empty.
inline Bytes first_over_ranks(Transport& transport, Bytes text) {
  return transport.all_reduce(std::move(text), [](Bytes& into, const Bytes& other) {
    if (into.empty()) into = other;
  });
}

inline bool on_any_rank(Transport& transport, bool holds) { return greatest_over_ranks(transport, holds); }

/// All ranks call it. If `work` throws an Error anywhere, the lowest such rank's is thrown on
/// all.
template <class Work>
void together(Transport& transport, Work work) {
  Bytes mine;
  try {
    work();
  } catch (const Error& error) {
    put(mine, error.status());
    if (transport.rank() != 0) mine += "rank " + std::to_string(transport.rank()) + ": ";
    mine += error.what();
  }
  const Bytes first = first_over_ranks(transport, std::move(mine));
  if (first.empty()) return;
  std::string_view rest = first;
  const int status = take<int>(rest);
  throw_error(status, std::string(rest));
}

}  // namespace warpline::detail
