#include "scan/live_scan_options.h"

#include "base/text.h"

namespace datacache::internal {

constexpr uint32_t kMaxPrefetchThreads = 256;

Status Validate(const ScanOptions& options, uint32_t block_bytes) {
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

ScanOptions LiveScanOptions::Get() const {
  const MutexLock lock(mutex_);
  return options_;
}

void LiveScanOptions::Set(const ScanOptions& options) {
  const MutexLock lock(mutex_);
  options_ = options;
  default_fill_ = options.fill_mode == FillMode::kNever ? Fill::kNone : options.fill;
  max_read_ahead_bytes_ = options.max_read_ahead_bytes;
  prefetch_threads_ = options.prefetch_threads;
  cache_index_pages_ = options.cache_index_pages;
  io_adaptor_ = options.io_adaptor;
}

}  // namespace datacache::internal
