#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <stop_token>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/guarded.h"
#include "base/sync/mutex.h"
#include "datacache/warm_up.h"
#include "scan/scan_core.h"

namespace datacache::internal {

// The warm-up jobs of a cache, from their request until they are long over. Thread-safe. Lock
// order: mutex_, then a job's status. The host's origins are called and destroyed under neither.
class WarmUpJobs {
 public:
  explicit WarmUpJobs(ScanCore& core);

  void Close();  // cancels them all, and waits

  Result<uint64_t> Start(WarmUpRequest request);
  Status Cancel(uint64_t id);
  Result<WarmUpStatus> Await(uint64_t id, const CallContext& context);
  std::vector<WarmUpStatus> List() const;

  void StartThoseDue();

 private:
  struct Job {
    Guarded<WarmUpStatus> status;
    std::stop_source stop;
    // These are under mutex_.
    std::shared_ptr<const WarmUpRequest> request;  // null once the job is over
    std::optional<SteadyTime> rests_since;         // between the runs of a periodic job
    bool is_running = false;
  };

  bool Submit(const std::shared_ptr<Job>& job);
  void RunNext();
  void Run(Job& job, const WarmUpRequest& request);
  std::shared_ptr<const WarmUpRequest> End(Job& job, WarmUpState state);

  ScanCore& core_;
  mutable Mutex mutex_;
  CondVar changed_;
  std::map<uint64_t, std::shared_ptr<Job>> jobs_;
  std::deque<std::shared_ptr<Job>> waiting_;
  size_t waiting_task_count_ = 0;  // in runners_; at least one for each waiting job
  uint64_t last_id_ = 0;
  std::deque<uint64_t> ended_ids_;  // in the order in which they ended
  ThreadPool runners_;
};

}  // namespace datacache::internal
