// Blocking collectives on strings of bytes, which may be longer than MPI's int can count.
#pragma once

#include <mpi.h>

#include "engine/transport/transport.hpp"

namespace warpline::detail {

/// Transport describes them.
class MpiCollectives {
 public:
  /// No count that goes to MPI is above `largest_transfer`.
  explicit MpiCollectives(MPI_Comm comm, std::size_t largest_transfer = std::size_t{1} << 30);

  unsigned rank() const { return static_cast<unsigned>(rank_); }

  std::vector<Bytes> all_gather(const Bytes& mine) const;
  Bytes all_reduce(Bytes mine, const Transport::Merge& merge) const;
  std::vector<Bytes> exchange(std::vector<Bytes> for_each) const;

 private:
  /// Calls `transfer(data, count)` for each piece.
  template <class Transfer>
  void in_pieces(Bytes& bytes, Transfer transfer) const;
  void broadcast(Bytes& bytes, int root) const;

  MPI_Comm comm_;
  std::size_t largest_transfer_;
  int rank_ = 0;
  int ranks_ = 1;
};

}  // namespace warpline::detail
