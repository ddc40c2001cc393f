#include "engine/transport/mpi_collectives.hpp"

#include <algorithm>
#include <numeric>

namespace warpline::detail {
namespace {

constexpr int collective_tag = 2;

}  // namespace

MpiCollectives::MpiCollectives(MPI_Comm comm, std::size_t largest_transfer)
    : comm_(comm), largest_transfer_(largest_transfer) {
  MPI_Comm_rank(comm, &rank_);
  MPI_Comm_size(comm, &ranks_);
}

template <class Transfer>
void MpiCollectives::in_pieces(Bytes& bytes, Transfer transfer) const {
  for (std::size_t done = 0; done < bytes.size(); done += largest_transfer_)
    transfer(bytes.data() + done, static_cast<int>(std::min(largest_transfer_, bytes.size() - done)));
}

// It has its size on every rank already.
void MpiCollectives::broadcast(Bytes& bytes, int root) const {
  in_pieces(bytes, [&](char* data, int count) { MPI_Bcast(data, count, MPI_BYTE, root, comm_); });
}

std::vector<Bytes> MpiCollectives::all_gather(const Bytes& mine) const {
  const std::uint64_t size = mine.size();
  std::vector<std::uint64_t> sizes(ranks_);
  MPI_Allgather(&size, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, comm_);
  const std::uint64_t total = std::accumulate(sizes.begin(), sizes.end(), std::uint64_t{0});
  std::vector<Bytes> parts(ranks_);
  if (total > largest_transfer_) {
    for (int root = 0; root < ranks_; ++root)
      broadcast(parts[root] = root == rank_ ? mine : Bytes(sizes[root], 0), root);
    return parts;
  }
  const std::vector<int> counts(sizes.begin(), sizes.end());
  std::vector<int> offsets(ranks_);
  std::exclusive_scan(counts.begin(), counts.end(), offsets.begin(), 0);
  Bytes all(total, 0);
  MPI_Allgatherv(mine.data(), counts[rank_], MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE, comm_);
  for (int peer = 0; peer < ranks_; ++peer) parts[peer] = all.substr(offsets[peer], sizes[peer]);
  return parts;
}

// Up a binomial tree to rank 0, and from there to all.
Bytes MpiCollectives::all_reduce(Bytes mine, const Transport::Merge& merge) const {
  for (int distance = 1; distance < ranks_; distance *= 2) {
    const int peer = rank_ ^ distance;
    std::uint64_t size = mine.size();
    if (peer < rank_) {
      MPI_Send(&size, 1, MPI_UINT64_T, peer, collective_tag, comm_);
      in_pieces(mine, [&](char* data, int count) { MPI_Send(data, count, MPI_BYTE, peer, collective_tag, comm_); });
      break;
    }
    if (peer >= ranks_) continue;
    MPI_Recv(&size, 1, MPI_UINT64_T, peer, collective_tag, comm_, MPI_STATUS_IGNORE);
    Bytes theirs(size, 0);
    in_pieces(theirs, [&](char* data, int count) {
      MPI_Recv(data, count, MPI_BYTE, peer, collective_tag, comm_, MPI_STATUS_IGNORE);
    });
    merge(mine, theirs);
  }
  std::uint64_t size = mine.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, 0, comm_);
  mine.resize(size);
  broadcast(mine, 0);
  return mine;
}

std::vector<Bytes> MpiCollectives::exchange(std::vector<Bytes> for_each) const {
  std::vector<std::uint64_t> sizes(ranks_);
  std::ranges::transform(for_each, sizes.begin(), &Bytes::size);
  MPI_Alltoall(MPI_IN_PLACE, 1, MPI_UINT64_T, sizes.data(), 1, MPI_UINT64_T, comm_);
  std::vector<Bytes> from_each(ranks_);
  std::vector<MPI_Request> requests;
  const auto transfer = [&](auto start, Bytes& bytes, int peer) {
    in_pieces(bytes, [&](char* data, int count) {
      start(data, count, MPI_BYTE, peer, collective_tag, comm_, &requests.emplace_back());
    });
  };
  for (int peer = 0; peer < ranks_; ++peer) {
    from_each[peer].resize(sizes[peer]);
    transfer(MPI_Irecv, from_each[peer], peer);
    transfer(MPI_Isend, for_each[peer], peer);
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return from_each;
}

}  // namespace warpline::detail
