#include "scan/scan_core.h"

namespace datacache::internal {

constexpr size_t kMaxWaitingPrefetches = 4096;

ScanCore::ScanCore(const ScanOptions& options, std::shared_ptr<BlockStore> block_store,
                   std::shared_ptr<PageStore> pages, std::shared_ptr<ClusterCore> cluster_core,
                   std::shared_ptr<ReadObserver> observer)
    : settings(options),
      blocks(std::move(block_store)),
      cluster(std::move(cluster_core)),
      index_pages(std::move(pages)),
      read_reporter(std::move(observer)),
      fills(*blocks, options.max_pending_fill_bytes),
      prefetch_threads("datacache-fetch", options.prefetch_threads, kMaxWaitingPrefetches) {}

void ScanCore::SetOptions(const ScanOptions& options) {
  settings.Set(options);
  fills.SetLimit(options.max_pending_fill_bytes);
}

void ScanCore::Close() {
  closing.request_stop();
  prefetch_threads.Stop();
  fills.Stop();
  index_pages.Close();
}

}  // namespace datacache::internal
