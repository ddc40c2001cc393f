// The transport over MPI, on a private duplicate of the job's communicator.
#include <fmt/format.h>
#include <mpi.h>

#include <array>
#include <cstdlib>
#include <thread>
#include <utility>

#include "engine/base/clock.hpp"
#include "engine/base/tuning.hpp"
#include "engine/transport/mpi_collectives.hpp"
#include "engine/transport/mpi_session.hpp"
#include "memory/mapping.hpp"

namespace warpline::detail {
namespace {

constexpr int stream_tag = 1;

bool completed(MPI_Request& request, MPI_Status* status = MPI_STATUS_IGNORE) {
  int done = 0;
  MPI_Test(&request, &done, status);
  return done != 0;
}

void merge_reports(void* from, void* into, int* count, MPI_Datatype* /*type*/) {
  for (std::size_t offset = 0; offset < *count * sizeof(GvtReport); offset += sizeof(GvtReport)) {
    std::array<GvtReport, 2> pair;
    std::memcpy(&pair[0], static_cast<char*>(into) + offset, sizeof(GvtReport));
    std::memcpy(&pair[1], static_cast<char*>(from) + offset, sizeof(GvtReport));
    pair[0].merge(pair[1]);
    std::memcpy(static_cast<char*>(into) + offset, &pair[0], sizeof(GvtReport));
  }
}

class MpiTransport final : public Transport {
 public:
  MpiTransport(MPI_Comm parent, std::size_t chunk_limit)
      : is_world_(parent == MPI_COMM_WORLD),
        chunk_limit_(std::clamp<std::size_t>(chunk_limit, 1, 1 << 30)),
        inbox_(tuning::posted_receives * chunk_limit_) {
    MPI_Comm_dup(parent, &comm_);
    MPI_Comm_set_errhandler(comm_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &ranks_);
    MPI_Type_contiguous(sizeof(GvtReport), MPI_BYTE, &report_type_);
    MPI_Type_commit(&report_type_);
    MPI_Op_create(merge_reports, 1, &merge_);
    for (std::size_t slot = 0; slot < tuning::posted_receives; ++slot) post_receive(slot);
    sends_.fill(MPI_REQUEST_NULL);
  }

  ~MpiTransport() override {
    if (!is_mpi_running()) return;
    for (MPI_Request& request : receives_) {
      if (request != MPI_REQUEST_NULL) MPI_Cancel(&request);
      MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    MPI_Op_free(&merge_);
    MPI_Type_free(&report_type_);
    MPI_Comm_free(&comm_);
  }
  MpiTransport(const MpiTransport&) = delete;
  MpiTransport& operator=(const MpiTransport&) = delete;

  unsigned rank() const override { return static_cast<unsigned>(rank_); }
  unsigned ranks() const override { return static_cast<unsigned>(ranks_); }

  bool try_send(unsigned rank, std::string_view bytes) override {
    const auto is_full = [&] {
      return next_send_ - oldest_send_ == tuning::most_sends_under_way || bytes_under_way_ > 2 * chunk_limit_;
    };
    if (is_full() && sends_pending() && is_full()) return false;
    const std::size_t slot = next_send_++ % tuning::most_sends_under_way;
    Bytes& buffer = send_buffers_[slot].assign(bytes);
    bytes_under_way_ += buffer.size();
    MPI_Isend(buffer.data(), static_cast<int>(buffer.size()), MPI_BYTE, static_cast<int>(rank), stream_tag, comm_,
              &sends_[slot]);
    return true;
  }

  bool sends_pending() override {
    for (; oldest_send_ != next_send_ && completed(sends_[oldest_send_ % tuning::most_sends_under_way]);
         ++oldest_send_) {
      Bytes& buffer = send_buffers_[oldest_send_ % tuning::most_sends_under_way];
      bytes_under_way_ -= buffer.size();
      if (buffer.capacity() > tuning::kept_send_buffer_bytes) Bytes().swap(buffer);
    }
    return oldest_send_ != next_send_;
  }

  // Receives match in the order of their posting, so completing them in that order keeps each stream in order.
  std::optional<Chunk> receive() override {
    const std::size_t previous = (next_receive_ + tuning::posted_receives - 1) % tuning::posted_receives;
    if (receives_[previous] == MPI_REQUEST_NULL) post_receive(previous);
    MPI_Status status;
    if (!completed(receives_[next_receive_], &status)) return std::nullopt;
    int size = 0;
    MPI_Get_count(&status, MPI_BYTE, &size);
    const std::string_view bytes(receive_buffer(next_receive_), static_cast<std::size_t>(size));
    next_receive_ = (next_receive_ + 1) % tuning::posted_receives;
    return Chunk{static_cast<unsigned>(status.MPI_SOURCE), bytes};
  }

  void start_reduction(const GvtReport& report) override {
    reduced_ = report;
    MPI_Iallreduce(MPI_IN_PLACE, &reduced_, 1, report_type_, merge_, comm_, &reduction_);
  }
  std::optional<GvtReport> poll_reduction() override {
    return completed(reduction_) ? std::optional(reduced_) : std::nullopt;
  }

  std::vector<Bytes> all_gather(const Bytes& mine) override { return MpiCollectives(comm_).all_gather(mine); }
  std::vector<Bytes> all_gather_on_machine(const Bytes& mine, unsigned& self) override {
    MPI_Comm machine{};
    MPI_Comm_split_type(comm_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    const MpiCollectives neighbours(machine);
    self = neighbours.rank();
    std::vector<Bytes> parts = neighbours.all_gather(mine);
    MPI_Comm_free(&machine);
    return parts;
  }
  Bytes all_reduce(Bytes mine, const Merge& merge) override {
    return MpiCollectives(comm_).all_reduce(std::move(mine), merge);
  }
  std::vector<Bytes> exchange(std::vector<Bytes> for_each) override {
    return MpiCollectives(comm_).exchange(std::move(for_each));
  }

  void sleep_until_all_arrive() override {
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(comm_, &barrier);
    // The first rank is the one that the others wait for. Each of their wake-ups may take its core, so they thin out.
    for (const double start = monotonic_seconds(); !completed(barrier);) {
      const double nap = std::min((monotonic_seconds() - start) / tuning::naps_per_wait, tuning::longest_nap_seconds);
      if (rank_ != 0) std::this_thread::sleep_for(std::chrono::duration<double>(nap));
    }
  }

  void note(Activity activity) override {
    if (std::exchange(activity_, activity) == Activity::paused && activity == Activity::running && is_world_)
      require_all_ranks();
    note_mpi_activity(activity);
  }

  void abort(int status, std::string_view message) override {
    if (ranks_ == 1) return;
    fmt::print(stderr, "warpline: rank {}: {}\n", rank_, message);
    MPI_Abort(comm_, status);
  }

 private:
  char* receive_buffer(std::size_t slot) const { return reinterpret_cast<char*>(inbox_.data()) + slot * chunk_limit_; }
  void post_receive(std::size_t slot) {
    MPI_Irecv(receive_buffer(slot), static_cast<int>(chunk_limit_), MPI_BYTE, MPI_ANY_SOURCE, stream_tag, comm_,
              &receives_[slot]);
  }

  bool is_world_;
  Activity activity_ = Activity::over;
  MPI_Comm comm_{};
  int rank_ = 0;
  int ranks_ = 1;
  MPI_Datatype report_type_{};
  MPI_Op merge_{};
  GvtReport reduced_;
  MPI_Request reduction_ = MPI_REQUEST_NULL;

  std::size_t chunk_limit_;
  Mapping inbox_;
  std::array<MPI_Request, tuning::posted_receives> receives_{};
  std::size_t next_receive_ = 0;
  std::array<MPI_Request, tuning::most_sends_under_way> sends_{};
  std::array<Bytes, tuning::most_sends_under_way> send_buffers_;
  std::size_t oldest_send_ = 0;
  std::size_t next_send_ = 0;
  std::size_t bytes_under_way_ = 0;
};

}  // namespace

std::unique_ptr<Transport> make_mpi_transport(const Options& options) {
  MPI_Comm job = join_mpi_job(options);
  return job == MPI_COMM_NULL ? nullptr : std::make_unique<MpiTransport>(job, options.chunk_limit);
}

}  // namespace warpline::detail
