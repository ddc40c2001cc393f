// Preloaded into each rank, this makes the engine's streams and GVT reductions arrive LATENCY_US microseconds late. The
// collectives between segments are not delayed.
#include <mpi.h>

#include <cstdlib>
#include <deque>
#include <functional>
#include <string>

namespace {

constexpr int stream_tag = 1;

struct Delayed {
  double due;
  std::function<void()> start;
};
struct Send {
  std::string bytes;
  MPI_Request request = MPI_REQUEST_NULL;
  bool has_started = false;
};

std::deque<Delayed> delayed;
std::deque<Send> sends;
const MPI_Request* unstarted_reduction = nullptr;

void delay(std::function<void()> start) {
  const char* microseconds = std::getenv("LATENCY_US");
  delayed.push_back({PMPI_Wtime() + (microseconds != nullptr ? std::stod(microseconds) * 1e-6 : 0), std::move(start)});
}

void start_all_due(double now) {
  for (; !delayed.empty() && delayed.front().due <= now; delayed.pop_front()) delayed.front().start();
  for (int is_done = 0; !sends.empty() && sends.front().has_started; sends.pop_front()) {
    PMPI_Test(&sends.front().request, &is_done, MPI_STATUS_IGNORE);
    if (is_done == 0) break;
  }
}

}  // namespace

int MPI_Isend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
              MPI_Request* request) {
  if (tag != stream_tag) return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
  Send& send = sends.emplace_back(Send{std::string(static_cast<const char*>(buf), count)});
  delay([=, &send] {
    PMPI_Isend(send.bytes.data(), count, datatype, dest, tag, comm, &send.request);
    send.has_started = true;
  });
  *request = MPI_REQUEST_NULL;
  return MPI_SUCCESS;
}

int MPI_Iallreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm,
                   MPI_Request* request) {
  unstarted_reduction = request;
  delay([=] {
    PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
    unstarted_reduction = nullptr;
  });
  return MPI_SUCCESS;
}

int MPI_Test(MPI_Request* request, int* flag, MPI_Status* status) {
  start_all_due(PMPI_Wtime());
  *flag = 0;
  return request == unstarted_reduction ? MPI_SUCCESS : PMPI_Test(request, flag, status);
}

// The first collective after a segment. Another rank may still be waiting for something from this one.
int MPI_Allgather(const void* sendbuf, int sendcount, MPI_Datatype sendtype, void* recvbuf, int recvcount,
                  MPI_Datatype recvtype, MPI_Comm comm) {
  while (!delayed.empty()) start_all_due(PMPI_Wtime());
  return PMPI_Allgather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm);
}
