// The header for all but the adapters and tools.h.
//
// Unless a comment says otherwise, in all our headers:
//
// - Failure: a call that can fail returns a Status or a Result. A miss is no failure.
// - Ownership: a call copies what it keeps, so references, spans and views need last only for the
//   call. A unique_ptr or shared_ptr argument is kept. An object that was moved from may only be
//   destroyed or assigned to.
// - Threads: a class says whether it is thread-safe, which never covers destroying or moving it.
//   Free functions are thread-safe, and structs are plain values.
// - Blocking: a call waits for a disk, the network or another thread's work only if it or its class
//   says so. The others take short locks at most, though a disk that joins late holds one
//   while it is loaded.
// - Callbacks run under none of our locks, and may call the cache, though not to wait for the work
//   that they are part of. They must not own the cache, and once its destructor has begun they must
//   not call it.
// - Growth: later releases add fields at the end of a struct, values at the end of an enum, and
//   virtual functions that have a default. The promise is to source code; there is no stable ABI.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/block_cache.h"
#include "datacache/cached_file.h"
#include "datacache/cluster.h"
#include "datacache/file_id.h"
#include "datacache/file_writer.h"
#include "datacache/fill_rules.h"
#include "datacache/hotspots.h"
#include "datacache/metrics.h"
#include "datacache/options.h"
#include "datacache/page_cache.h"
#include "datacache/query_context.h"
#include "datacache/result_cache.h"
#include "datacache/settings.h"
#include "datacache/source.h"
#include "datacache/status.h"
#include "datacache/version.h"
#include "datacache/warm_up.h"

namespace datacache {
namespace internal {
struct Access;
struct Caches;
}  // namespace internal

// Owns the caches and the scan path through them. Thread-safe. A cache that is switched off always
// misses, so a host needs no branch.
class DataCache {
 public:
  // Blocks while the disks are loaded, and fails as BlockCache::Open does.
  static Result<std::unique_ptr<DataCache>> Open(Options options);
  ~DataCache();  // blocks: cancels prefetches and warm-ups, stores pending fills and flushes
  DataCache(const DataCache&) = delete;
  DataCache& operator=(const DataCache&) = delete;

  // Does no I/O. `source` must read exactly the version that `file` names.
  CachedFile OpenFile(FileId file, std::shared_ptr<Source> source, ReadOptions options = {});

  // Whether a scan should store what it misses, and why.
  FillDecision DecideFill(const ScanDescription& scan) const;

  // For a file that the host is about to write. Does no I/O.
  FileWriter BeginFile(WriteOptions options = {});

  // Its parts, which last as long as it does.
  PageCache& page_cache();
  BlockCache& block_cache();
  ResultCache& result_cache();
  Cluster& cluster();

  // Blocks until every fill accepted so far is durable.
  Status Flush();

  // As in BlockCache, and blocking likewise, but for every tier of this node: blocks, pending
  // fills, the pages that PageOptions labelled so and, except by file, results. Files that are open
  // go on working, and fetch their bytes again, not from a peer that has had them since before.
  Status Invalidate(std::string_view file_name);
  Status InvalidateTable(std::string_view table);
  Status InvalidatePartition(std::string_view table, std::string_view partition);
  Status Clear(ClearMode mode = ClearMode::kSync);

  // ---- Settings

  // Changes live options, all or none, and blocks as BlockCache::SetOptions does. kNeedsRestart if
  // another differs; callbacks are not looked at.
  Status SetOptions(const Options& options);
  Options options() const;  // those in force

  // The same by the names of docs/settings.md. kNotFound: there is no such setting.
  Status Set(std::string_view name, std::string_view value);
  Status Set(const std::map<std::string, std::string>& values);

  // ---- Watching. None of these does I/O.

  Metrics metrics() const;
  std::string PrometheusText() const;
  std::string VarsText() const;  // as Doris's /vars

  std::vector<ReadSample> read_history() const;  // of the last 24 hours, oldest first
  std::vector<Hotspot> hotspots(const HotspotQuery& query = {}) const;  // the most read first

  // The most-read files, each with the ranges that are cached now, or whole if none is.
  std::vector<FileSelection> hot_list(HotspotPeriod period = HotspotPeriod::kWeek,
                                      size_t max_count = 10'000) const;

  // ---- Warm-up. Four jobs run at a time, up to 256 can be open, and the last 256 that ended are
  // remembered. They do not last through a restart.

  Result<uint64_t> StartWarmUp(WarmUpRequest request);  // returns the job's id at once
  Status CancelWarmUp(uint64_t id);                     // does not wait for it

  // Blocks until the job has ended, or if periodic is between two runs.
  Result<WarmUpStatus> AwaitWarmUp(uint64_t id, const CallContext& context = {});
  std::vector<WarmUpStatus> warm_ups() const;

 private:
  friend struct internal::Access;
  explicit DataCache(std::unique_ptr<internal::Caches> impl);
  std::unique_ptr<internal::Caches> impl_;
};

}  // namespace datacache
