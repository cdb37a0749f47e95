#pragma once

#include <atomic>
#include <cstdint>

#include "base/sync/mutex.h"
#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache::internal {

Status Validate(const ScanOptions& options, uint32_t block_bytes);

// The ScanOptions in force. Those that every read needs have copies that take no lock. Thread-safe;
// its lock is a leaf.
class LiveScanOptions {
 public:
  explicit LiveScanOptions(const ScanOptions& options) { Set(options); }

  void Set(const ScanOptions& options);
  ScanOptions Get() const;

  Fill default_fill() const { return default_fill_; }
  uint32_t max_read_ahead_bytes() const { return max_read_ahead_bytes_; }
  uint32_t prefetch_threads() const { return prefetch_threads_; }
  bool cache_index_pages() const { return cache_index_pages_; }
  bool io_adaptor() const { return io_adaptor_; }

 private:
  mutable Mutex mutex_;
  ScanOptions options_ ABSL_GUARDED_BY(mutex_);
  std::atomic<Fill> default_fill_;
  std::atomic<uint32_t> max_read_ahead_bytes_;
  std::atomic<uint32_t> prefetch_threads_;
  std::atomic<bool> cache_index_pages_;
  std::atomic<bool> io_adaptor_;
};

}  // namespace datacache::internal
