#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <stop_token>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "datacache/warm_up.h"
#include "scan/scan_core.h"
#include "warmup/job_progress.h"

namespace datacache::internal {

// Queues and runs the warm-up jobs of a cache, and remembers the jobs that ended recently.
// Thread-safe.
//
// A job is open while it has a request. An open job is in exactly one of three places: in
// `waiting_ids_`, running, or resting until its next period.
//
// Under mutex_, only a JobProgress's lock and the thread pool's lock are taken. The host's origins
// are called, stopped and destroyed under no lock.
class WarmUpJobs {
 public:
  explicit WarmUpJobs(ScanCore& core);

  void Close();  // cancels every job, and waits for those that are running

  Result<uint64_t> Start(WarmUpRequest request);
  Status Cancel(uint64_t id);
  Result<WarmUpStatus> Await(uint64_t id, const CallContext& context);
  std::vector<WarmUpStatus> List() const;

  // Queues each periodic job that has rested for its period.
  void StartThoseDue();

 private:
  struct Job {
    std::shared_ptr<JobProgress> progress;
    std::shared_ptr<const WarmUpRequest> request;  // null once the job has ended
    std::stop_source stop{};
    std::optional<SteadyTime> rests_since{};
    bool is_running = false;
  };

  bool Enqueue(uint64_t id) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void RunNext() ABSL_LOCKS_EXCLUDED(mutex_);
  void EndRun(uint64_t id) ABSL_LOCKS_EXCLUDED(mutex_);
  // The caller must hold a copy of the request, so that the origin is destroyed outside the lock.
  void Retire(uint64_t id) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  JobProgress::Time Now() const;

  ScanCore& core_;
  mutable Mutex mutex_;
  CondVar changed_;
  std::map<uint64_t, Job> jobs_ ABSL_GUARDED_BY(mutex_);
  std::deque<uint64_t> waiting_ids_ ABSL_GUARDED_BY(mutex_);
  std::deque<uint64_t> ended_ids_ ABSL_GUARDED_BY(mutex_);  // in the order in which they ended
  // The tasks that wait in runners_. There is at least one for each waiting job.
  size_t waiting_task_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t last_id_ ABSL_GUARDED_BY(mutex_) = 0;
  ThreadPool runners_;
};

}  // namespace datacache::internal
