#pragma once

#include <atomic>
#include <memory>
#include <stop_token>

#include "base/histogram.h"
#include "base/os/threads.h"
#include "base/sync/pool.h"
#include "block/block_store.h"
#include "cluster/cluster_core.h"
#include "datacache/options.h"
#include "scan/counters.h"
#include "scan/fetch_buffers.h"
#include "scan/fill_queue.h"
#include "scan/index_pages.h"
#include "scan/load_table.h"
#include "scan/read_reporter.h"
#include "scan/scan_settings.h"
#include "scan/source_speed.h"

namespace datacache::internal {

// What all the open files of a cache share. They keep it alive, so it can outlast the DataCache,
// which closes it. Thread-safe.
struct ScanCore {
  // `pages` is null if that cache is off.
  ScanCore(const ScanOptions& options, std::shared_ptr<BlockStore> block_store,
           std::shared_ptr<PageStore> pages, std::shared_ptr<ClusterCore> cluster_core,
           std::shared_ptr<ReadObserver> observer);

  void SetOptions(const ScanOptions& options);

  // Cancels prefetches, writes the pending fills and ends the threads.
  void Close();
  bool IsUsable() const { return !blocks->InForkedChild() && !closing.stop_requested(); }

  ScanSettings settings;
  const std::shared_ptr<BlockStore> blocks;
  const std::shared_ptr<ClusterCore> cluster;
  IndexPages index_pages;
  SharedCounters<ReadCounters> counters;
  std::atomic<uint64_t> uncacheable_file_count = 0;
  ErrorCounts source_errors;
  std::atomic<uint64_t> source_exception_count = 0;
  LatencyRecorder cache_read_latency;
  LatencyRecorder source_read_latency;
  LatencyRecorder peer_read_latency;
  std::atomic<uint32_t> query_fetch_count = 0;  // source calls in flight, for warm-ups to yield to
  ReadReporter read_reporter;
  std::stop_source closing;
  SourceSpeeds source_speeds;
  Pool<std::vector<PartRead>> part_lists;
  FetchBuffers fetch_buffers;
  LoadTable loads;
  FillQueue fills;
  ThreadPool prefetch_threads;
};

}  // namespace datacache::internal
