#include "warmup/warm_up_jobs.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <cassert>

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

std::string NameOfJob(const WarmUpRequest& request) {
  if (!request.name.empty()) return Excerpt(request.name);
  return Excerpt(Concat(request.table, request.partition.empty() ? "" : "/", request.partition));
}

std::string DescribeOrigin(const WarmUpRequest& request) {
  if (const size_t count = request.files.size(); count > 0)
    return Concat("a list of ", count, count == 1 ? " file" : " files");
  std::string text = request.table.empty() ? "all files" : "table " + Excerpt(request.table);
  if (!request.partition.empty()) text += ", partition " + Excerpt(request.partition);
  if (request.from_node) text += " from node " + Excerpt(*request.from_node);
  if (request.from_group) text += " from group " + Excerpt(*request.from_group);
  return text;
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
  if (!request.origin) RETURN_IF_ERROR(NodesToWarmFrom(core_.cluster(), request));
  WarmUpStatus status{
      .name = NameOfJob(request), .origin = DescribeOrigin(request), .created_at = Now()};
  const auto kept_request = std::make_shared<const WarmUpRequest>(std::move(request));

  const MutexLock lock(mutex_);
  if (jobs_.size() - ended_ids_.size() >= kMaxOpenJobs || !Enqueue(last_id_ + 1)) {
    return Status(StatusCode::kBusy,
                  Concat("too many warm-up jobs are open; the most is ", kMaxOpenJobs));
  }
  status.id = ++last_id_;
  jobs_.emplace(last_id_, Job{std::make_shared<JobProgress>(std::move(status)), kept_request});
  return last_id_;
}

// A job that is cancelled while it waits leaves its task in the pool, and a later job reuses that
// task. Otherwise the tasks of cancelled jobs could fill the pool's queue.
bool WarmUpJobs::Enqueue(uint64_t id) {
  assert(waiting_task_count_ >= waiting_ids_.size());
  if (waiting_task_count_ == waiting_ids_.size()) {
    if (!runners_.Submit([this] { RunNext(); })) return false;
    ++waiting_task_count_;
  }
  waiting_ids_.push_back(id);
  return true;
}

void WarmUpJobs::RunNext() {
  const JobProgress::Time now = Now();
  MutexLock lock(mutex_);
  --waiting_task_count_;
  if (waiting_ids_.empty()) return;
  const uint64_t id = waiting_ids_.front();
  waiting_ids_.pop_front();
  jobs_.at(id).is_running = true;
  const Job job = jobs_.at(id);  // this copy keeps the request alive until after EndRun
  job.progress->BeginRun(now);
  lock.unlock();
  const absl::Cleanup end_run = [&] { EndRun(id); };
  RunWarmUp(core_, *job.request, job.stop.get_token(), *job.progress);
}

void WarmUpJobs::EndRun(uint64_t id) {
  const JobProgress::Time now = Now();
  const SteadyTime steady_now = core_.blocks().clock().Now();
  const MutexLock lock(mutex_);
  Job& job = jobs_.at(id);
  job.is_running = false;
  WarmUpState state =
      job.progress->Get().error.ok() ? WarmUpState::kFinished : WarmUpState::kFailed;
  if (job.request->period) state = WarmUpState::kPending;
  if (job.stop.stop_requested()) state = WarmUpState::kCancelled;
  job.progress->EndRun(now, state);
  if (state == WarmUpState::kPending) {
    job.rests_since = steady_now;
    changed_.notify_all();
  } else {
    Retire(id);
  }
}

void WarmUpJobs::Retire(uint64_t id) {
  Job& job = jobs_.at(id);
  assert(!job.is_running && job.request);
  job.request = nullptr;
  job.rests_since.reset();
  ended_ids_.push_back(id);
  for (; ended_ids_.size() > kMaxEndedJobs; ended_ids_.pop_front()) jobs_.erase(ended_ids_.front());
  changed_.notify_all();
}

Status WarmUpJobs::Cancel(uint64_t id) {
  std::optional<Job> copy;  // destroyed after the lock is released, as Retire requires
  MutexLock lock(mutex_);
  if (!jobs_.contains(id)) return NoSuchJob(id);
  copy = jobs_.at(id);
  lock.unlock();
  copy->stop.request_stop();  // this runs the stop callbacks of the host's sources
  lock.lock();
  // A running job is retired by EndRun.
  const auto found = jobs_.find(id);
  if (found == jobs_.end() || !found->second.request || found->second.is_running) return {};
  std::erase(waiting_ids_, id);
  copy->progress->CancelBetweenRuns();
  Retire(id);
  return {};
}

Result<WarmUpStatus> WarmUpJobs::Await(uint64_t id, const CallContext& context) {
  MutexLock lock(mutex_);
  if (!jobs_.contains(id)) return NoSuchJob(id);
  const std::shared_ptr<const JobProgress> progress = jobs_.at(id).progress;
  const auto has_ended_or_rests = [&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const auto found = jobs_.find(id);
    return found == jobs_.end() || !found->second.request || found->second.rests_since;
  };
  RETURN_IF_ERROR(WaitUntil(changed_, lock, context, has_ended_or_rests));
  return progress->Get();
}

std::vector<WarmUpStatus> WarmUpJobs::List() const {
  const MutexLock lock(mutex_);
  std::vector<WarmUpStatus> statuses;
  statuses.reserve(jobs_.size());
  for (const auto& [id, job] : jobs_) statuses.push_back(job.progress->Get());
  return statuses;
}

void WarmUpJobs::StartThoseDue() {
  const SteadyTime now = core_.blocks().clock().Now();
  const MutexLock lock(mutex_);
  for (auto& [id, job] : jobs_) {
    if (!job.rests_since) continue;
    const auto rest = std::chrono::duration_cast<std::chrono::seconds>(now - *job.rests_since);
    if (rest >= job.request->period && Enqueue(id)) job.rests_since.reset();
  }
}

JobProgress::Time WarmUpJobs::Now() const {
  return std::chrono::system_clock::from_time_t(core_.blocks().clock().UnixSeconds());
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
