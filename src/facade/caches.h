#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>

#include "block/disk/environment.h"
#include "datacache/data_cache.h"

namespace datacache::internal {

class PeriodicTasks;
class HotspotTracker;
class ScanCore;
class WarmUpJobs;

// What a DataCache owns.
struct Caches {
  Caches();
  ~Caches();

  void Close();
  bool InForkedChild() const;

  std::vector<Hotspot> Hotspots(const HotspotQuery& query) const;
  Options OptionsInForce() const;

  // Applies `change` to the options in force, whole or not at all. It must not call the host.
  Status ChangeOptions(absl::FunctionRef<Status(Options&)> change);

  Options opened_with;
  std::atomic<uint64_t> wanted_page_capacity = 0;
  std::unique_ptr<PageCache> page_cache;
  std::unique_ptr<BlockCache> block_cache;
  std::unique_ptr<ResultCache> result_cache;
  std::shared_ptr<HotspotTracker> hotspots;
  std::shared_ptr<ScanCore> scan;
  std::unique_ptr<Cluster> cluster;
  std::unique_ptr<WarmUpJobs> warm_ups;
  std::unique_ptr<PeriodicTasks> periodic_tasks;
};

// DataCache::Open, in a world that tests can choose.
Result<std::unique_ptr<DataCache>> OpenDataCache(Options options, const Environment& environment);

}  // namespace datacache::internal
