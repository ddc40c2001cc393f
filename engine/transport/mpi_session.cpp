#include "engine/transport/mpi_session.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <utility>

#include "engine/base/clock.hpp"
#include "engine/base/launcher.hpp"
#include "engine/base/signals.hpp"
#include "engine/base/tuning.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

using Activity = Transport::Activity;

#ifdef OPEN_MPI
constexpr bool is_open_mpi = true;
#else
constexpr bool is_open_mpi = false;
#endif

// Set only if we started MPI.
MPI_Comm roll_call = MPI_COMM_NULL;
pid_t starter = 0;
std::atomic<Activity> last_activity{Activity::over};

bool ask(int (*question)(int*)) {
  int answer = 0;
  question(&answer);
  return answer != 0;
}

int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

struct Answers {
  int exiting_rank = -1;
  int some_start_a_run = 0;
};

/// Each rank answers before a run or a step, and at its exit. Nothing if the others have not in time.
std::optional<Answers> call_roll(bool is_exiting, double patience = never) {
  static Answers answers;  // MPI may still write to it after we have given up
  answers = {is_exiting ? world_rank() : -1, is_exiting ? 0 : 1};
  static MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &answers, 2, MPI_INT, MPI_MAX, roll_call, &request);
  const double start = monotonic_seconds();
  for (int is_done = 0; MPI_Test(&request, &is_done, MPI_STATUS_IGNORE), is_done == 0;) {
    const double waited = monotonic_seconds() - start;
    if (waited > patience) return std::nullopt;
    usleep(static_cast<unsigned>(1e6 * std::min(waited / tuning::naps_per_wait, tuning::longest_nap_seconds)));
  }
  return answers;
}

// MPI_Finalize waits for all ranks, and srun does not end the others when one exits.
void leave_job(int status, void* /*argument*/) {
  if (getpid() != starter || !is_mpi_running()) return;
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const Activity activity = ranks == 1 ? Activity::over : last_activity.load();
  const double patience = activity == Activity::paused && status != 0 ? tuning::seconds_for_ranks_to_exit : never;
  std::optional<Answers> answers;
  while (activity != Activity::running && (answers = call_roll(true, patience)) && answers->some_start_a_run != 0) {
  }
  if (answers) return void(MPI_Finalize());
  fmt::print(stderr, "warpline: rank {} exits with status {} in the middle of a run, which ends the job\n",
             world_rank(), status);
  std::fflush(nullptr);
  MPI_Abort(MPI_COMM_WORLD, status != 0 ? status : 1);
}

void start_mpi() {
  // Its threads must not take a SIGTERM while METIS has replaced the handler.
  const BlockedSignal blocked(SIGTERM);
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  MPI_Comm_dup(MPI_COMM_WORLD, &roll_call);
  starter = getpid();
  on_exit(leave_job, nullptr);
}

std::string library_name() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  std::string name(text.data(), std::strcspn(text.data(), ",\n"));
  std::ranges::replace(name, '\t', ' ');
  return name;
}

std::string advice() {
  return fmt::format("the mpirun of {}, or srun --mpi={}; or give --mpi off for independent copies", library_name(),
                     is_open_mpi ? "pmix" : "pmi2");
}

[[noreturn]] void refuse(const Launcher& launcher, std::string_view cause) {
  throw LaunchError(fmt::format("{}, but {}, so each task would run the whole model and write the same files. Use {}",
                                launcher.describe(), cause, advice()));
}

// Under srun, an Open MPI that was built without PMI ends the process as it starts, and that cannot be asked
// beforehand.
void warn_of_pmi(const Launcher& launcher) {
  if (is_open_mpi && launcher.wiring == Launcher::Wiring::pmi && launcher.rank == 0 &&
      std::getenv("SLURM_STEP_ID") != nullptr)
    fmt::print(stderr, "warpline: note: {}. If MPI now fails to start, use {}\n", launcher.describe(), advice());
}

// An MPI that does not understand its launcher makes each task a job of one.
void require_whole_job(const Launcher& launcher) {
  using Wiring = Launcher::Wiring;
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const bool is_foreign = launcher.wiring == (is_open_mpi ? Wiring::pmi : Wiring::open_mpi);
  if (static_cast<unsigned>(ranks) < launcher.least_size || (ranks == 1 && is_foreign && !launcher.knows_size))
    refuse(launcher, fmt::format("MPI sees a job of {}", ranks));
}

void require_thread_level(const Options& options) {
  int level = 0;
  MPI_Query_thread(&level);
  if (level < MPI_THREAD_SERIALIZED && !ask(MPI_Is_thread_main)) {
    throw InputError("MPI was started below MPI_THREAD_SERIALIZED, so only the thread that started it may run a model");
  }
  static bool has_warned = false;
  if (level == MPI_THREAD_SINGLE && world_rank() == 0 && options.log_level >= LogLevel::warning &&
      !std::exchange(has_warned, true)) {
    fmt::print(stderr,
               "warpline: warning: MPI grants only MPI_THREAD_SINGLE, and the engine has threads of its own, "
               "which make no MPI call; ask MPI_Init_thread for MPI_THREAD_FUNNELED\n");
  }
}

}  // namespace

bool is_mpi_running() { return ask(MPI_Initialized) && !ask(MPI_Finalized); }

void note_mpi_activity(Activity activity) { last_activity = activity; }

MPI_Comm join_mpi_job(const Options& options) {
  if (options.communicator && !is_mpi_running()) throw InputError("a communicator was given, but MPI is not running");
  const std::optional<Launcher> launcher = find_launcher();
  if (!is_mpi_running()) {
    if (options.mpi == Mpi::on && ask(MPI_Finalized)) throw InputError("--mpi on: MPI has been finalized");
    const bool is_wired = launcher && launcher->wiring != Launcher::Wiring::none;
    if (options.mpi != Mpi::on && launcher && !is_wired && !launcher->is_alone()) refuse(*launcher, "with no MPI");
    if ((options.mpi != Mpi::on && !is_wired) || ask(MPI_Finalized)) return MPI_COMM_NULL;
    if (launcher) warn_of_pmi(*launcher);
    start_mpi();
  }
  require_thread_level(options);
  if (options.communicator) return MPI_Comm_f2c(*options.communicator);
  if (launcher) require_whole_job(*launcher);
  require_all_ranks();
  return MPI_COMM_WORLD;
}

void require_all_ranks() {
  if (roll_call == MPI_COMM_NULL) return;
  if (const int rank = call_roll(false).value_or(Answers()).exiting_rank; rank >= 0)
    throw ResourceError(fmt::format("rank {} has exited, so the job cannot go on", rank));
}

}  // namespace warpline::detail
