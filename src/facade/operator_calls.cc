// The calls of DataCache by which it is watched and warmed. In a forked child they find nothing.
#include "block/listing.h"
#include "facade/caches.h"
#include "facade/periodic_tasks.h"
#include "metrics/metrics_text.h"

namespace datacache {

Metrics DataCache::metrics() const {
  return {.page_cache = impl_->page_cache->stats(),
          .block_cache = impl_->block_cache->stats(),
          .result_cache = impl_->result_cache->stats(),
          .scan = impl_->scan->stats(),
          .cluster = impl_->cluster->stats()};
}

std::string DataCache::PrometheusText() const {
  return internal::PrometheusTextOf(metrics(), warm_ups(), impl_->block_cache->size_curve());
}

std::string DataCache::VarsText() const { return internal::VarsTextOf(metrics()); }

std::vector<ReadSample> DataCache::read_history() const {
  return impl_->InForkedChild() ? std::vector<ReadSample>() : impl_->periodic_tasks->history();
}

std::vector<Hotspot> internal::Caches::Hotspots(const HotspotQuery& query) const {
  if (InForkedChild()) return {};
  const DiskSet& disks = scan->blocks().disks();
  scan->ReportReads();
  std::vector<Hotspot> top = hotspots->Top(query);
  for (Hotspot& hotspot : top) {
    std::optional<std::string_view> partition;
    if (query.level == HotspotLevel::kPartition) partition = hotspot.partition;
    hotspot.cached_bytes = query.level == HotspotLevel::kFile
                               ? CachedBytesOf(disks, hotspot.file)
                               : CachedBytesOf(disks, hotspot.table, partition);
  }
  return top;
}

std::vector<Hotspot> DataCache::hotspots(const HotspotQuery& query) const {
  return impl_->Hotspots(query);
}

std::vector<FileSelection> DataCache::hot_list(HotspotPeriod period, size_t max_count) const {
  std::vector<FileSelection> files;
  for (const Hotspot& hotspot : hotspots({HotspotLevel::kFile, period, max_count})) {
    files.push_back({hotspot.file, CachedRangesOf(impl_->scan->blocks().disks(), hotspot.file),
                     hotspot.table, hotspot.partition});
  }
  return files;
}

Result<uint64_t> DataCache::StartWarmUp(WarmUpRequest request) {
  return impl_->InForkedChild() ? internal::InChildError()
                                : impl_->warm_ups->Start(std::move(request));
}

Status DataCache::CancelWarmUp(uint64_t id) {
  return impl_->InForkedChild() ? internal::InChildError() : impl_->warm_ups->Cancel(id);
}

Result<WarmUpStatus> DataCache::AwaitWarmUp(uint64_t id, const CallContext& context) {
  return impl_->InForkedChild() ? internal::InChildError() : impl_->warm_ups->Await(id, context);
}

std::vector<WarmUpStatus> DataCache::warm_ups() const {
  return impl_->InForkedChild() ? std::vector<WarmUpStatus>() : impl_->warm_ups->List();
}

}  // namespace datacache
