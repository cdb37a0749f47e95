#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/guarded.h"
#include "datacache/metrics.h"
#include "scan/scan_core.h"
#include "warmup/hotspot_tracker.h"
#include "warmup/warm_up_jobs.h"

namespace datacache::internal {

// What a DataCache does by the clock: periodic warm-ups, saving the hotspots, and the history of
// its reads. Thread-safe.
class PeriodicTasks {
 public:
  // The references must outlive it.
  PeriodicTasks(ScanCore& core, HotspotTracker& hotspots, WarmUpJobs& jobs);

  Status Start(std::chrono::milliseconds period);
  void Close();  // hands the hotspots to the disks once more

  // What its thread does each period. Without one, tests call it.
  void Tick();

  std::vector<ReadSample> history() const;

 private:
  void SaveHotspots();

  ScanCore& core_;
  HotspotTracker& hotspots_;
  WarmUpJobs& jobs_;
  Guarded<std::deque<ReadSample>> history_;

  // For Tick alone.
  SteadyTime last_sample_;
  SteadyTime last_save_;
  ReadCounters sampled_;

  PeriodicThread thread_;
};

}  // namespace datacache::internal
