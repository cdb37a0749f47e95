#include "facade/caches.h"

#include <array>

#include "base/access.h"
#include "base/return_if_error.h"
#include "facade/cluster_parts.h"
#include "facade/options_in_force.h"
#include "facade/periodic_tasks.h"
#include "facade/usage_reports.h"
#include "result/result_store.h"
#include "scan/scan_core.h"
#include "settings/validation.h"

namespace datacache::internal {
namespace {

void InvalidatePagesAndResults(const Invalidation& what, PageStore& pages, ResultStore& results) {
  pages.Invalidate(what);
  if (what.scope == Invalidation::Scope::kEverything) {
    results.Invalidate(std::array{TagOfEverything()});
  } else if (what.scope != Invalidation::Scope::kFile) {
    results.Invalidate(TagsCoveredWithPartition(what.name, what.partition));
  }
}

}  // namespace

Caches::Caches() = default;

Caches::~Caches() = default;

void Caches::Close() {
  warm_ups->Close();
  periodic_tasks->Close();
  scan->Close();
  scan->cluster().Close();
}

bool Caches::InForkedChild() const { return scan->blocks().InForkedChild(); }

// The blocks go before the pages. In the other order, a reader could make a new page from a block
// that is about to be dropped.
Status Caches::Invalidate(const Invalidation& what, ClearMode mode) const {
  Status status =
      UnlessForked(*this, [&] { return scan->blocks().Invalidate(what, mode, Reach::kAllCaches); });
  InvalidatePagesAndResults(what, *Access::ImplOf(*page_cache), *Access::ImplOf(*result_cache));
  return status;
}

Result<std::unique_ptr<DataCache>> OpenDataCache(Options options, const Environment& environment) {
  options = WithMasterSwitchApplied(std::move(options));
  // Opening a disk can change it, so the disks are opened after all else that can be refused.
  RETURN_IF_ERROR(ValidateOptions(options));
  auto results = ResultStore::Open(options.result_cache, environment.clock);
  RETURN_IF_ERROR(results);
  auto pages = PageStore::Open(options.page_cache);
  RETURN_IF_ERROR(pages);
  Environment of_blocks = environment;
  of_blocks.has_peers = options.cluster.connect != nullptr;
  of_blocks.memory_tracker = options.page_cache.memory_tracker;
  // Open files keep the BlockStore alive, and must not keep the other caches too.
  of_blocks.invalidate_other_caches = [weak_pages = std::weak_ptr(*pages),
                                       weak_results =
                                           std::weak_ptr(*results)](const Invalidation& what) {
    const std::shared_ptr<PageStore> live_pages = weak_pages.lock();
    const std::shared_ptr<ResultStore> live_results = weak_results.lock();
    if (live_pages && live_results) InvalidatePagesAndResults(what, *live_pages, *live_results);
  };
  auto blocks = BlockStore::Open(options.block_cache, options.logger, std::move(of_blocks));
  RETURN_IF_ERROR(blocks);
  if (InvalidationFeed* const feed = (*blocks)->invalidation_feed())
    (*pages)->feed = (*results)->feed = std::shared_ptr<InvalidationFeed>(*blocks, feed);

  auto caches = std::make_unique<Caches>();
  caches->page_cache = Access::MakeUnique<PageCache>(*pages);
  caches->block_cache = Access::MakeUnique<BlockCache>(*blocks);
  caches->result_cache = Access::MakeUnique<ResultCache>(*results);
  const auto hotspots =
      std::make_shared<HotspotTracker>(environment.clock, (*blocks)->StoredHotspots());
  const auto cluster = std::make_shared<ClusterCore>(options.cluster, environment.clock);
  if (options.cluster.connect) (*results)->peers = cluster;
  caches->cluster = Access::MakeUnique<Cluster>(std::make_unique<ClusterParts>(*caches, cluster));
  caches->scan = std::make_shared<ScanCore>(
      options.scan, *blocks, options.page_cache.enabled ? *pages : nullptr, cluster, hotspots);
  caches->scan_for_files.emplace(caches->scan);
  caches->options = std::make_unique<OptionsInForce>(std::move(options), *caches->page_cache,
                                                     *caches->result_cache, *caches->scan);
  caches->usage = std::make_unique<UsageReports>(*caches->scan, hotspots);
  caches->warm_ups = std::make_unique<WarmUpJobs>(*caches->scan);
  caches->periodic_tasks =
      std::make_unique<PeriodicTasks>(*caches->scan, *hotspots, *caches->warm_ups);
  RETURN_IF_ERROR(caches->periodic_tasks->Start(environment.maintenance_period));
  return Access::MakeUnique<DataCache>(std::move(caches));
}

}  // namespace datacache::internal
