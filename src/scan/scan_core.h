#pragma once

#include <atomic>
#include <memory>
#include <stop_token>

#include "base/threads.h"
#include "block/block_store.h"
#include "datacache/options.h"
#include "scan/counters.h"
#include "scan/fill_queue.h"
#include "scan/index_pages.h"
#include "scan/load_table.h"

namespace datacache::internal {

// What all the open files of a cache share. They keep it alive, so it can outlast the DataCache,
// which closes it. Thread-safe.
struct ScanCore {
  static Status Validate(const ScanOptions& options, uint32_t block_bytes);

  ScanCore(const ScanOptions& scan_options, std::shared_ptr<BlockStore> block_store,
           std::shared_ptr<PageStore> pages);

  // Cancels prefetches, writes the pending fills and ends the threads.
  void Close();
  bool IsUsable() const { return !blocks->InForkedChild() && !closing.stop_requested(); }

  const ScanOptions options;
  const std::shared_ptr<BlockStore> blocks;
  IndexPages index_pages;
  SharedCounters<ReadCounters> counters;
  std::atomic<uint64_t> uncacheable_file_count = 0;
  std::stop_source closing;
  LoadTable loads;
  FillQueue fills;
  ThreadPool prefetch_threads;
};

}  // namespace datacache::internal
