#include "datacache/data_cache.h"

#include "base/access.h"
#include "base/return_if_error.h"
#include "facade/caches.h"
#include "facade/cluster_parts.h"
#include "facade/periodic_tasks.h"
#include "result/result_store.h"
#include "scan/file_reader.h"
#include "scan/fill/fill_rules.h"
#include "scan/scan_core.h"
#include "scan/write_through.h"
#include "settings/validation.h"

namespace datacache {

using internal::Access;

Result<std::unique_ptr<DataCache>> internal::OpenDataCache(Options options,
                                                           const Environment& environment) {
  options = WithMasterSwitchApplied(std::move(options));
  // The disks come last, so that no mistake elsewhere is found after they were changed.
  RETURN_IF_ERROR(ValidateOptions(options));
  auto results = ResultStore::Open(options.result_cache, environment.clock);
  RETURN_IF_ERROR(results);
  auto pages = PageStore::Open(options.page_cache);
  RETURN_IF_ERROR(pages);
  Environment of_blocks = environment;
  of_blocks.has_peers = options.cluster.connect != nullptr;
  auto blocks = BlockStore::Open(options.block_cache, options.logger, std::move(of_blocks));
  RETURN_IF_ERROR(blocks);

  auto caches = std::make_unique<Caches>();
  caches->page_cache = Access::MakeUnique<PageCache>(*pages);
  caches->block_cache = Access::MakeUnique<BlockCache>(*blocks);
  caches->result_cache = Access::MakeUnique<ResultCache>(*results);
  caches->hotspots =
      std::make_shared<HotspotTracker>(environment.clock, (*blocks)->StoredHotspots());
  const auto cluster = std::make_shared<ClusterCore>(options.cluster, environment.clock);
  if (options.cluster.connect) (*results)->peers = cluster;
  caches->cluster = Access::MakeUnique<Cluster>(std::make_unique<ClusterParts>(*caches, cluster));
  caches->scan = std::make_shared<ScanCore>(options.scan, *blocks,
                                            options.page_cache.enabled ? *pages : nullptr, cluster,
                                            caches->hotspots);
  caches->warm_ups = std::make_unique<WarmUpJobs>(*caches->scan);
  caches->periodic_tasks =
      std::make_unique<PeriodicTasks>(*caches->scan, *caches->hotspots, *caches->warm_ups);
  caches->opened_with = std::move(options);
  RETURN_IF_ERROR(caches->periodic_tasks->Start(environment.maintenance_period));
  return Access::MakeUnique<DataCache>(std::move(caches));
}

internal::Caches::Caches() = default;

internal::Caches::~Caches() = default;

void internal::Caches::Close() {
  warm_ups->Close();
  periodic_tasks->Close();
  scan->Close();
  scan->cluster().Close();
}

bool internal::Caches::InForkedChild() const { return scan->blocks().InForkedChild(); }

Result<std::unique_ptr<DataCache>> DataCache::Open(Options options) {
  return internal::OpenDataCache(std::move(options), {});
}

DataCache::DataCache(std::unique_ptr<internal::Caches> impl) : impl_(std::move(impl)) {}

DataCache::~DataCache() { internal::CloseOrAbandon(impl_); }

CachedFile DataCache::OpenFile(FileId file, std::shared_ptr<Source> source, ReadOptions options) {
  return Access::Make<CachedFile>(std::make_shared<internal::FileReader>(
      impl_->scan, std::move(file), std::move(source), std::move(options)));
}

FillDecision DataCache::DecideFill(const ScanDescription& scan) const {
  return impl_->scan->IsUsable() ? internal::DecideFill(scan, impl_->scan->options().Get())
                                 : FillDecision();
}

FileWriter DataCache::BeginFile(WriteOptions options) {
  return Access::Make<FileWriter>(
      std::make_unique<internal::WriteThrough>(impl_->scan, std::move(options)));
}

PageCache& DataCache::page_cache() { return *impl_->page_cache; }

BlockCache& DataCache::block_cache() { return *impl_->block_cache; }

ResultCache& DataCache::result_cache() { return *impl_->result_cache; }

Cluster& DataCache::cluster() { return *impl_->cluster; }

Status DataCache::Flush() {
  impl_->scan->AwaitFills();
  return block_cache().Flush();
}

// In each of these the blocks go first, or a reader could make a page again from one that is
// about to go.

Status DataCache::Invalidate(std::string_view file_name) {
  Status status = block_cache().Invalidate(file_name);
  page_cache().Invalidate(file_name);
  return status;
}

Status DataCache::InvalidateTable(std::string_view table) {
  Status status = block_cache().InvalidateTable(table);
  page_cache().InvalidateTable(table);
  result_cache().InvalidateTable(table);
  return status;
}

Status DataCache::InvalidatePartition(std::string_view table, std::string_view partition) {
  Status status = block_cache().InvalidatePartition(table, partition);
  page_cache().InvalidatePartition(table, partition);
  result_cache().InvalidatePartition(table, partition);
  return status;
}

Status DataCache::Clear(ClearMode mode) {
  Status status = block_cache().Clear(mode);
  page_cache().Clear();
  result_cache().Clear();
  return status;
}

}  // namespace datacache
