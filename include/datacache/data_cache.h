// The main header. It includes every other public header, except tools.h and those of the adapters.
//
// These rules hold in all our headers, unless a comment says otherwise:
//
// - Failure: a call that can fail returns a Status or a Result. A cache miss is not a failure.
// - Ownership: a call copies what it keeps, so references, spans and views need last only for the
//   call. A unique_ptr or shared_ptr argument is kept. An object that was moved from may only be
//   destroyed or assigned to.
// - Threads: each class says whether it is thread-safe. Destroying or moving an object is never
//   thread-safe. Free functions are thread-safe, and structs are plain values.
// - Blocking: a call waits for a disk, the network or another thread's work only if its comment or
//   its class's comment says so. Other calls take only short locks. The exception is a disk that
//   becomes usable after the open: its lock is held while its contents are loaded.
// - Callbacks: they run under none of our locks. A callback may call the cache, but must not wait
//   for the work that called it. It must not own the cache, and must not call the cache once the
//   cache's destructor has begun.
// - Growth: later releases add fields at the end of a struct, values at the end of an enum, and
//   virtual functions that have a default. Source code stays compatible; the ABI does not.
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

  // Caches a file while the host writes it to its storage. This call does no I/O.
  FileWriter BeginFile(WriteOptions options = {});

  // These references are valid as long as the DataCache is.
  PageCache& page_cache();
  BlockCache& block_cache();
  ResultCache& result_cache();
  Cluster& cluster();

  // Blocks until every fill accepted so far is durable.
  Status Flush();

  // These do what BlockCache's functions of the same names do, and block as they do, but cover all
  // of this node: blocks, pending fills, pages with matching labels in their PageOptions, and
  // results. Invalidate leaves results alone, since they do not name files. Open files keep working
  // and fetch their bytes again, but not from a peer whose copy is older than the invalidation.
  Status Invalidate(std::string_view file_name);
  Status InvalidateTable(std::string_view table);
  Status InvalidatePartition(std::string_view table, std::string_view partition);
  Status Clear(ClearMode mode = ClearMode::kSync);

  // ---- Settings

  // Changes the live options, all or none, and blocks as BlockCache::SetOptions does. It returns
  // kNeedsRestart if an option that is not live differs. Callbacks in `options` are ignored.
  Status SetOptions(const Options& options);
  Options options() const;  // the options that are in force now

  // Like SetOptions, but with the names of docs/settings.md. An unknown name gives kNotFound.
  Status Set(std::string_view name, std::string_view value);
  Status Set(const std::map<std::string, std::string>& values);

  // ---- Monitoring. None of these does I/O.

  Metrics metrics() const;
  std::string PrometheusText() const;
  std::string VarsText() const;  // in the format of Doris's /vars

  std::vector<ReadSample> read_history() const;  // of the last 24 hours, oldest first
  std::vector<Hotspot> hotspots(const HotspotQuery& query = {}) const;  // the most read first

  // The most-read files, for a warm-up. Each has the ranges that are cached now. If nothing of a
  // file is cached, its ranges are empty, which selects the whole file.
  std::vector<FileSelection> hot_list(HotspotPeriod period = HotspotPeriod::kWeek,
                                      size_t max_count = 10'000) const;

  // The bytes of cached blocks that match the filter, by table. The key "" has the files of no
  // table. Unless the filter names a table and no file, this takes time in proportion to the cached
  // files.
  std::map<std::string, uint64_t> table_bytes(const BlockFilter& filter = {}) const;

  // ---- Warm-up. Four jobs run at a time, up to 256 can be open, and the last 256 that ended are
  // remembered. Jobs do not survive a restart.

  Result<uint64_t> StartWarmUp(WarmUpRequest request);  // returns the job's id at once
  Status CancelWarmUp(uint64_t id);                     // does not wait for the job to end

  // Blocks until the job has ended. For a periodic job, it blocks until a run has ended.
  Result<WarmUpStatus> AwaitWarmUp(uint64_t id, const CallContext& context = {});
  std::vector<WarmUpStatus> warm_ups() const;

 private:
  friend struct internal::Access;
  explicit DataCache(std::unique_ptr<internal::Caches> impl);
  std::unique_ptr<internal::Caches> impl_;
};

}  // namespace datacache
