#include "warmup/warm_up_jobs.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "base/return_if_error.h"
#include "base/sync/wait.h"
#include "base/text.h"
#include "warmup/peer_listing.h"
#include "warmup/warm_up_run.h"

namespace datacache {
namespace internal {
namespace {

constexpr size_t kMaxRunningJobs = 4;
constexpr size_t kMaxOpenJobs = 256;
constexpr size_t kMaxEndedJobs = 256;
constexpr uint32_t kMaxParallelFiles = 32;

Status ValidateRequest(const WarmUpRequest& request) {
  if ((request.origin ? 1 : 0) + (request.from_node ? 1 : 0) + (request.from_group ? 1 : 0) != 1) {
    return InvalidArgument("a warm-up needs just one of an origin, from_node and from_group");
  }
  if (request.origin ? request.only_own_files : !request.files.empty()) {
    return InvalidArgument("files go with an origin, and only_own_files with a node or a group");
  }
  if (request.table.empty() && !request.partition.empty())
    return InvalidArgument("a warm-up of a partition needs its table too");
  if (request.parallel_file_count < 1 || request.parallel_file_count > kMaxParallelFiles) {
    return InvalidArgument("parallel_file_count is ", request.parallel_file_count,
                           "; it must be from 1 to ", kMaxParallelFiles);
  }
  if (request.period && request.period->count() < 1) {
    return InvalidArgument("the period is ", request.period->count(),
                           " seconds; it must be at least 1");
  }
  if (request.max_bytes_per_second == 0)
    return InvalidArgument("max_bytes_per_second is 0; leave it unset for no limit");
  return {};
}

Status NoSuchJob(uint64_t id) {
  return {StatusCode::kNotFound, Concat("there is no warm-up job ", id)};
}

}  // namespace

WarmUpJobs::WarmUpJobs(ScanCore& core)
    : core_(core), runners_("datacache-warm", kMaxRunningJobs, kMaxOpenJobs) {}

void WarmUpJobs::Close() {
  for (const WarmUpStatus& job : List()) static_cast<void>(Cancel(job.id));
  runners_.Stop();
}

Result<uint64_t> WarmUpJobs::Start(WarmUpRequest request) {
  RETURN_IF_ERROR(ValidateRequest(request));
  if (core_.blocks().disk_count() == 0)
    return Status(StatusCode::kDisabled, "the BlockCache is off");
  if (const auto nodes =
          request.origin ? std::vector<Node>() : NodesToWarmFrom(core_.cluster(), request);
      !nodes.ok())
    return nodes.status();
  const auto job = std::make_shared<Job>();
  job->status.Lock()->name =
      Excerpt(request.name.empty()
                  ? Concat(request.table, request.partition.empty() ? "" : "/", request.partition)
                  : request.name);
  job->request = std::make_shared<WarmUpRequest>(std::move(request));

  const MutexLock lock(mutex_);
  if (jobs_.size() - ended_ids_.size() >= kMaxOpenJobs || !Submit(job)) {
    return Status(StatusCode::kBusy,
                  Concat("too many warm-up jobs are open; the most is ", kMaxOpenJobs));
  }
  job->status.Lock()->id = ++last_id_;
  jobs_.emplace(last_id_, job);
  return last_id_;
}

// Under mutex_. The pool's task for a job that was cancelled while it waited serves a later one.
bool WarmUpJobs::Submit(const std::shared_ptr<Job>& job) {
  if (waiting_task_count_ == waiting_.size()) {
    if (!runners_.Submit([this] { RunNext(); })) return false;
    ++waiting_task_count_;
  }
  waiting_.push_back(job);
  return true;
}

void WarmUpJobs::RunNext() {
  MutexLock lock(mutex_);
  --waiting_task_count_;
  if (waiting_.empty()) return;
  const std::shared_ptr<Job> job = std::move(waiting_.front());
  waiting_.pop_front();
  const std::shared_ptr<const WarmUpRequest> request = job->request;
  job->is_running = true;
  lock.unlock();
  Run(*job, *request);
}

void WarmUpJobs::Run(Job& job, const WarmUpRequest& request) {
  {
    const auto status = job.status.Lock();
    *status = {.id = status->id,
               .name = status->name,
               .state = WarmUpState::kRunning,
               .run_count = status->run_count};
  }
  const absl::Cleanup end = [&] {
    const MutexLock lock(mutex_);
    job.is_running = false;
    ++job.status.Lock()->run_count;
    if (job.stop.stop_requested()) {
      End(job, WarmUpState::kCancelled);
    } else if (!request.period) {
      const bool has_failed = !job.status.Lock()->error.ok();
      End(job, has_failed ? WarmUpState::kFailed : WarmUpState::kFinished);
    } else {
      job.status.Lock()->state = WarmUpState::kPending;
      job.rests_since = core_.blocks().clock().Now();
      changed_.notify_all();
    }
  };
  RunWarmUp(core_, request, job.stop.get_token(), job.status);
}

// Returns the request, for the caller to let go of outside the lock.
std::shared_ptr<const WarmUpRequest> WarmUpJobs::End(Job& job, WarmUpState state) {
  job.status.Lock()->state = state;
  job.rests_since.reset();
  ended_ids_.push_back(job.status.Lock()->id);
  for (; ended_ids_.size() > kMaxEndedJobs; ended_ids_.pop_front()) jobs_.erase(ended_ids_.front());
  changed_.notify_all();
  return std::exchange(job.request, nullptr);
}

Status WarmUpJobs::Cancel(uint64_t id) {
  std::shared_ptr<const WarmUpRequest> ended;
  MutexLock lock(mutex_);
  const auto found = jobs_.find(id);
  if (found == jobs_.end()) return NoSuchJob(id);
  const std::shared_ptr<Job> job = found->second;
  lock.unlock();
  job->stop.request_stop();  // runs the callbacks of the host's sources
  lock.lock();
  if (!job->request || job->is_running) return {};
  std::erase(waiting_, job);
  ended = End(*job, WarmUpState::kCancelled);
  return {};
}

Result<WarmUpStatus> WarmUpJobs::Await(uint64_t id, const CallContext& context) {
  MutexLock lock(mutex_);
  const auto found = jobs_.find(id);
  if (found == jobs_.end()) return NoSuchJob(id);
  const std::shared_ptr<Job> job = found->second;
  const Status waited =
      WaitUntil(changed_, lock, context, [&] { return !job->request || job->rests_since; });
  RETURN_IF_ERROR(waited);
  return *job->status.Lock();
}

std::vector<WarmUpStatus> WarmUpJobs::List() const {
  const MutexLock lock(mutex_);
  std::vector<WarmUpStatus> statuses;
  statuses.reserve(jobs_.size());
  for (const auto& [id, job] : jobs_) statuses.push_back(*job->status.Lock());
  return statuses;
}

void WarmUpJobs::StartThoseDue() {
  const SteadyTime now = core_.blocks().clock().Now();
  const MutexLock lock(mutex_);
  for (const auto& [id, job] : jobs_) {
    if (!job->rests_since) continue;
    const auto rest = std::chrono::duration_cast<std::chrono::seconds>(now - *job->rests_since);
    if (rest >= job->request->period && Submit(job)) job->rests_since.reset();
  }
}

}  // namespace internal

Result<std::vector<FileSelection>> WarmUpOrigin::List(std::string_view /*table*/,
                                                      std::string_view /*partition*/,
                                                      const CallContext& /*context*/) {
  return Status(StatusCode::kUnsupported,
                "this origin cannot list files; name them in the request");
}

std::string_view ToString(WarmUpState state) {
  switch (state) {
    case WarmUpState::kPending:
      return "pending";
    case WarmUpState::kRunning:
      return "running";
    case WarmUpState::kFinished:
      return "finished";
    case WarmUpState::kCancelled:
      return "cancelled";
    case WarmUpState::kFailed:
      return "failed";
  }
  return "unknown";
}

}  // namespace datacache
