#pragma once

#include <memory>
#include <stop_token>
#include <vector>

#include "base/os/threads.h"
#include "base/sync/pool.h"
#include "block/block_store.h"
#include "cluster/cluster_core.h"
#include "datacache/options.h"
#include "scan/accounting/read_reporter.h"
#include "scan/accounting/scan_metrics.h"
#include "scan/fetch/fetcher.h"
#include "scan/fill/fill_queue.h"
#include "scan/index_pages.h"
#include "scan/live_scan_options.h"

namespace datacache::internal {

// Owns the parts of the scan path that all files of one cache share, and starts and stops them in
// the right order. Open files keep it alive, so it can outlast the DataCache, which closes it.
// Thread-safe.
class ScanCore {
 public:
  // `pages` is null if the PageCache is off.
  ScanCore(const ScanOptions& options, std::shared_ptr<BlockStore> blocks,
           std::shared_ptr<PageStore> pages, std::shared_ptr<ClusterCore> cluster,
           std::shared_ptr<ReadObserver> observer);
  ~ScanCore();

  // Cancels the prefetches, writes the pending fills and ends the threads.
  void Close();

  // False after Close, and in a forked child. Reads then go straight to their sources.
  bool IsUsable() const { return !blocks_->InForkedChild() && !closing_.stop_requested(); }

  void SetOptions(const ScanOptions& options);
  const LiveScanOptions& options() const { return options_; }

  // Blocks until every block that has been fetched so far is written or dropped.
  void AwaitFills();

  // Tells the observer what the open files have read since their last report.
  void ReportReads() { read_reporter_.ReportAll(); }

  ScanStats stats() const;

  BlockStore& blocks() const { return *blocks_; }
  ClusterCore& cluster() const { return *cluster_; }
  ScanMetrics& metrics() { return metrics_; }
  Fetcher& fetcher() { return fetcher_; }
  const FillQueue& fills() const { return fills_; }

 private:
  // Only open files use the index pages, the reporter, the slice lists and the prefetch threads.
  friend class FileReader;

  const std::shared_ptr<BlockStore> blocks_;
  const std::shared_ptr<ClusterCore> cluster_;
  LiveScanOptions options_;
  ScanMetrics metrics_;
  ReadReporter read_reporter_;
  IndexPages index_pages_;
  Pool<std::vector<BlockSlice>> slice_lists_;  // reused, so that a hit allocates nothing
  std::stop_source closing_;
  FillQueue fills_;
  Fetcher fetcher_;
  ThreadPool prefetch_threads_;
};

}  // namespace datacache::internal
