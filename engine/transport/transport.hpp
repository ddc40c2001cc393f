// How ranks talk: ordered byte streams and a reduction that never block, and collectives for quiescent moments.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "gvt/gvt_report.hpp"
#include "warpline/detail/bytes.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// Used by one thread. A job of one rank needs only the collectives.
class Transport {
 public:
  struct Chunk {
    unsigned rank;
    std::string_view bytes;  // valid until the next call to receive
  };

  virtual ~Transport() = default;

  virtual unsigned rank() const = 0;
  virtual unsigned ranks() const = 0;

  /// Takes at most Options::chunk_limit bytes. False if too much is under way already.
  virtual bool try_send(unsigned rank, std::string_view bytes) = 0;
  virtual bool sends_pending() = 0;
  virtual std::optional<Chunk> receive() = 0;
  virtual void start_reduction(const GvtReport& report) = 0;
  virtual std::optional<GvtReport> poll_reduction() = 0;

  // Blocking, and called by all ranks together. The vectors are by rank.
  virtual std::vector<Bytes> all_gather(const Bytes& mine) = 0;
  /// Of the ranks on this machine. `self` becomes this one's place among them.
  virtual std::vector<Bytes> all_gather_on_machine(const Bytes& mine, unsigned& self) {
    self = 0;
    return {mine};
  }
  /// Merges in the order of the ranks, which need not hold all their parts at once.
  using Merge = std::function<void(Bytes& into, const Bytes& from_later_ranks)>;
  virtual Bytes all_reduce(Bytes mine, const Merge& merge) {
    if (ranks() == 1) return mine;
    std::vector<Bytes> parts = all_gather(mine);
    for (std::size_t rank = 1; rank < parts.size(); ++rank) merge(parts.front(), parts[rank]);
    return std::move(parts.front());
  }
  virtual std::vector<Bytes> exchange(std::vector<Bytes> for_each) = 0;
  /// A barrier for long waits, which leaves the core to others.
  virtual void sleep_until_all_arrive() {}

  enum class Activity : std::uint8_t {
    running,  // the other ranks wait for this one
    paused,   // between the caller's steps
    over,
  };
  virtual void note(Activity /*activity*/) {}
  /// Ends the whole job after a failure that the other ranks cannot know of. Returns if there are none.
  virtual void abort(int status, std::string_view message) = 0;
};

std::unique_ptr<Transport> make_solo_transport();
/// Null outside a launcher, unless the program has started MPI itself or asks for it. Throws InputError.
std::unique_ptr<Transport> make_mpi_transport(const Options& options);

inline std::unique_ptr<Transport> make_transport(const Options& options) {
  std::unique_ptr<Transport> transport = options.mpi == Mpi::off ? nullptr : make_mpi_transport(options);
  return transport ? std::move(transport) : make_solo_transport();
}

}  // namespace warpline::detail
