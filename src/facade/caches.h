#pragma once

#include <memory>
#include <optional>

#include "base/os/unless_forked.h"
#include "base/sync/striped.h"
#include "block/disk/environment.h"
#include "datacache/data_cache.h"

namespace datacache::internal {

class OptionsInForce;
class PeriodicTasks;
class ScanCore;
class UsageReports;
class WarmUpJobs;

// The parts that a DataCache owns. OpenDataCache sets them, and they do not change afterwards.
struct Caches {
  Caches();
  ~Caches();

  // Stops the background work, and stores the pending fills.
  void Close();
  bool InForkedChild() const;

  Status Invalidate(const Invalidation& what, ClearMode mode) const;

  std::unique_ptr<PageCache> page_cache;
  std::unique_ptr<BlockCache> block_cache;
  std::unique_ptr<ResultCache> result_cache;
  std::shared_ptr<ScanCore> scan;
  std::optional<StripedSharedPtr<ScanCore>> scan_for_files;  // open files keep it alive
  std::unique_ptr<OptionsInForce> options;
  std::unique_ptr<UsageReports> usage;
  std::unique_ptr<Cluster> cluster;
  std::unique_ptr<WarmUpJobs> warm_ups;
  std::unique_ptr<PeriodicTasks> periodic_tasks;
};

// DataCache::Open, with a clock, a storage and a seed that the caller chooses.
Result<std::unique_ptr<DataCache>> OpenDataCache(Options options, const Environment& environment);

}  // namespace datacache::internal
