#pragma once

#include <memory>
#include <type_traits>

#include "base/os/fork_guard.h"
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

  // The guard of DataCache and Cluster against a fork. In a forked child our threads are gone and
  // our locks may be held for ever, so `call` is not made there. The result is then an error if its
  // type can hold one, and otherwise an empty value.
  template <typename Call, typename Value = std::invoke_result_t<Call>>
  Value UnlessForked(const Call& call) const {
    if (!InForkedChild()) return call();
    if constexpr (std::is_convertible_v<Status, Value>) {
      return InChildError();
    } else {
      return Value();
    }
  }

  std::unique_ptr<PageCache> page_cache;
  std::unique_ptr<BlockCache> block_cache;
  std::unique_ptr<ResultCache> result_cache;
  std::shared_ptr<ScanCore> scan;  // open files share it
  std::unique_ptr<OptionsInForce> options;
  std::unique_ptr<UsageReports> usage;
  std::unique_ptr<Cluster> cluster;
  std::unique_ptr<WarmUpJobs> warm_ups;
  std::unique_ptr<PeriodicTasks> periodic_tasks;
};

// DataCache::Open, with a clock, a storage and a seed that the caller chooses.
Result<std::unique_ptr<DataCache>> OpenDataCache(Options options, const Environment& environment);

}  // namespace datacache::internal
