#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/mutex.h"
#include "datacache/metrics.h"
#include "scan/scan_core.h"
#include "warmup/hotspot_tracker.h"
#include "warmup/warm_up_jobs.h"

namespace datacache::internal {

// The work that a DataCache does on a timer: it starts periodic warm-ups, saves the hotspots, and
// samples the read counters for the history. Thread-safe, except that only one thread may call
// Tick. No other lock is taken under its lock.
class PeriodicTasks {
 public:
  // The references must outlive it.
  PeriodicTasks(ScanCore& core, HotspotTracker& hotspots, WarmUpJobs& jobs);

  // Starts a thread that calls Tick once each period. A period of 0 starts none, for tests.
  Status Start(std::chrono::milliseconds period);
  void Close();  // stops the thread, and saves the hotspots a last time

  // Runs the tasks that are due.
  void Tick();

  std::vector<ReadSample> history() const;

 private:
  void SampleReads();
  void SaveHotspots();

  ScanCore& core_;
  HotspotTracker& hotspots_;
  WarmUpJobs& jobs_;
  mutable Mutex mutex_;
  std::deque<ReadSample> history_ ABSL_GUARDED_BY(mutex_);

  // Only Tick uses these.
  SteadyTime last_sample_;
  SteadyTime last_save_;
  ReadCounters sampled_;

  PeriodicThread thread_;
};

}  // namespace datacache::internal
