#include "scan/scan_core.h"

#include "base/text.h"

namespace datacache::internal {

constexpr uint32_t kMaxPrefetchThreads = 256;
constexpr size_t kMaxWaitingPrefetches = 4096;

Status ScanCore::Validate(const ScanOptions& options, uint32_t block_bytes) {
  if (options.max_pending_fill_bytes < block_bytes) {
    return InvalidArgument("scan.max_pending_fill_bytes is ", options.max_pending_fill_bytes,
                           "; it must hold at least one block, ", block_bytes, " bytes");
  }
  if (options.max_source_request_bytes == 0) {
    return InvalidArgument("scan.max_source_request_bytes is 0; it must be at least 1");
  }
  if (options.prefetch_threads < 1 || options.prefetch_threads > kMaxPrefetchThreads) {
    return InvalidArgument("scan.prefetch_threads is ", options.prefetch_threads,
                           "; it must be from 1 to ", kMaxPrefetchThreads);
  }
  return {};
}

ScanCore::ScanCore(const ScanOptions& scan_options, std::shared_ptr<BlockStore> block_store,
                   std::shared_ptr<PageStore> pages)
    : options(scan_options),
      blocks(std::move(block_store)),
      index_pages(std::move(pages)),
      fills(*blocks, options.max_pending_fill_bytes),
      prefetch_threads("datacache-fetch", options.prefetch_threads, kMaxWaitingPrefetches) {}

void ScanCore::Close() {
  closing.request_stop();
  prefetch_threads.Stop();
  fills.Stop();
  index_pages.Close();
}

}  // namespace datacache::internal
