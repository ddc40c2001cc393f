// What an experiment keeps of one run.
#pragma once

#include "warpline/detail/activation.hpp"
#include "warpline/detail/containers.hpp"
#include "warpline/statistics.hpp"

namespace warpline::detail {

/// Its form is kept in checkpoints.
struct RunSummary {
  struct Observation {
    std::string name;
    Measure kind = Measure::counter;
    double value = 0;  // a counter's, or the mean

    template <class Archive>
    void serialize(Archive& archive) {
      archive(name, kind, value);
    }
  };

  std::uint64_t run = 0;
  int status = 0;  // as run_main would give it
  StopReason stop_reason = StopReason::no_events;
  std::string error;  // empty for an interruption
  std::string output;
  std::string digest;
  std::vector<Observation> observations;
  std::vector<std::uint64_t> counts;  // by count_fields

  template <class Archive>
  void serialize(Archive& archive) {
    archive(run, status, stop_reason, error, output, digest, observations, counts);
  }
};

template <class T>
Bytes to_bytes(const T& value) {
  Bytes bytes;
  ByteWriter writer(&bytes);
  writer(value);
  return bytes;
}

template <class T>
T take_archived(std::string_view& rest) {
  T value;
  ByteReader reader(rest);
  reader(value);
  return value;
}

}  // namespace warpline::detail
