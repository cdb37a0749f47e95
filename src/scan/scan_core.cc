#include "scan/scan_core.h"

namespace datacache::internal {

constexpr size_t kMaxWaitingPrefetches = 4096;

ScanCore::ScanCore(const ScanOptions& options, std::shared_ptr<BlockStore> blocks,
                   std::shared_ptr<PageStore> pages, std::shared_ptr<ClusterCore> cluster,
                   std::shared_ptr<ReadObserver> observer)
    : blocks_(std::move(blocks)),
      cluster_(std::move(cluster)),
      options_(options),
      read_reporter_(std::move(observer)),
      index_pages_(std::move(pages), *blocks_),
      fills_(*blocks_, options.max_pending_fill_bytes),
      fetcher_(*blocks_, *cluster_, fills_, metrics_),
      prefetch_threads_("datacache-fetch", options.prefetch_threads, kMaxWaitingPrefetches) {
  fetcher_.source_caller().SetMaxRequestBytes(options.max_source_request_bytes);
}

ScanCore::~ScanCore() { Close(); }

void ScanCore::Close() {
  closing_.request_stop();
  prefetch_threads_.Stop();
  fills_.Stop();
  index_pages_.Close();
}

void ScanCore::SetOptions(const ScanOptions& options) {
  options_.Set(options);
  fills_.SetLimit(options.max_pending_fill_bytes);
  fetcher_.source_caller().SetMaxRequestBytes(options.max_source_request_bytes);
}

void ScanCore::AwaitFills() {
  if (IsUsable()) fills_.AwaitFills();
}

ScanStats ScanCore::stats() const {
  ScanStats stats = metrics_.Get();
  stats.pending_fill_bytes = IsUsable() ? fills_.pending_bytes() : 0;
  stats.callback_error_count = prefetch_threads_.exception_count();
  return stats;
}

}  // namespace datacache::internal
