// The calls of DataCache by which it is watched and warmed. In a forked child they find nothing.
#include "block/census.h"
#include "facade/caches.h"
#include "facade/periodic_tasks.h"
#include "metrics/metrics_text.h"

namespace datacache {

namespace {

ScanStats StatsOf(const internal::ScanCore& scan) {
  return {.reads = scan.counters.Get(),
          .pending_fill_bytes = scan.IsUsable() ? scan.fills.pending_bytes() : 0,
          .uncacheable_file_count = scan.uncacheable_file_count,
          .callback_error_count = scan.prefetch_threads.exception_count(),
          .source_errors = scan.source_errors.Get(),
          .source_exception_count = scan.source_exception_count,
          .cache_read_latency = scan.cache_read_latency.Get(),
          .source_read_latency = scan.source_read_latency.Get(),
          .peer_read_latency = scan.peer_read_latency.Get()};
}

}  // namespace

Metrics DataCache::metrics() const {
  return {.page_cache = impl_->page_cache->stats(),
          .block_cache = impl_->block_cache->stats(),
          .result_cache = impl_->result_cache->stats(),
          .scan = StatsOf(*impl_->scan),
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
  const DiskSet& disks = scan->blocks->disks();
  scan->read_reporter.ReportAll();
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
    files.push_back({hotspot.file, CachedRangesOf(impl_->scan->blocks->disks(), hotspot.file),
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
