#include "warpline/detail/engine.hpp"

#include "engine/job/job.hpp"
#include "engine/job/native_platform.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

/// An Error is raised on all ranks together. Anything else struck this rank alone, and the others would wait for ever.
template <class Call>
void guarded(Job& job, Call call) {
  using Activity = Transport::Activity;
  Transport& transport = job.platform().transport();
  try {
    transport.note(Activity::running);
    call();
    transport.note(job.is_closed() ? Activity::over : Activity::paused);
  } catch (const Error&) {
    // The caller's own functions can throw one on a single rank.
    transport.note(job.is_closed() ? Activity::over : Activity::paused);
    throw;
  } catch (const std::bad_alloc&) {
    const ResourceError error("out of memory: the system refused an allocation; set a lower --memory");
    transport.abort(error.status(), error.what());
    throw ResourceError(error);
  } catch (const std::exception& error) {
    transport.abort(1, error.what());
    throw;
  }
}

}  // namespace

Engine::Engine(ModelOps model, Options options) {
  auto platform = make_native_platform(options);
  job_ = std::make_unique<Job>(std::move(model), std::move(options), std::move(platform));
  guarded(*job_, [&] { job_->start(); });
}

Engine::~Engine() = default;

bool Engine::run_until(Time time) {
  bool has_more = false;
  guarded(*job_, [&] { has_more = job_->run_until(time); });
  return has_more;
}
void Engine::finish() {
  guarded(*job_, [&] { job_->finish(); });
}
void Engine::gather_states() {
  guarded(*job_, [&] { job_->gather_states(); });
}
void Engine::send_at(LpId to, Time time, Priority priority, const std::function<void(void*)>& construct) {
  job_->send_at(to, time, priority, construct);
}
Time Engine::next_event_time() { return job_->next_event_time(); }
const Statistics& Engine::statistics() const { return job_->statistics(); }
const std::string& Engine::advice() const { return job_->advice(); }
unsigned Engine::rank() const { return job_->rank(); }
bool Engine::holds(LpId lp) const { return job_->holds(lp); }
void* Engine::state(LpId lp) { return job_->state(lp); }

}  // namespace warpline::detail
