// The one header that a host needs.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "datacache/block_cache.h"
#include "datacache/cached_file.h"
#include "datacache/file_id.h"
#include "datacache/file_writer.h"
#include "datacache/fill_rules.h"
#include "datacache/options.h"
#include "datacache/page_cache.h"
#include "datacache/query_context.h"
#include "datacache/result_cache.h"
#include "datacache/source.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
struct Caches;
}  // namespace internal

struct ScanStats {
  ReadCounters reads{};                 // of every file
  uint64_t pending_fill_bytes = 0;      // fetched, and waiting for a disk
  uint64_t uncacheable_file_count = 0;  // opened with no version, or with a name past the limit
  uint64_t callback_error_count = 0;    // exceptions that a Source threw on our threads
};

// Owns the caches and the scan path through them. Thread-safe. A cache that is switched off always
// misses, so a host needs no branch.
class DataCache {
 public:
  // Blocks while the disks are loaded, and fails as BlockCache::Open does.
  static Result<std::unique_ptr<DataCache>> Open(Options options);
  ~DataCache();  // cancels prefetches, stores pending fills and flushes
  DataCache(const DataCache&) = delete;
  DataCache& operator=(const DataCache&) = delete;

  // Does no I/O. `source` must read exactly the version that `file` names.
  CachedFile OpenFile(FileId file, std::shared_ptr<Source> source, ReadOptions options = {});

  // Whether a scan should store what it misses, and why.
  FillDecision DecideFill(const ScanDescription& scan) const;

  // For a file that the host is about to write. Does no I/O.
  FileWriter BeginFile(WriteOptions options = {});

  PageCache& page_cache();
  BlockCache& block_cache();
  ResultCache& result_cache();

  // Blocks until every fill accepted so far is durable.
  Status Flush();

  // As in BlockCache, but for every tier: blocks, pending fills, pages and, except by file,
  // results. Files that are open go on working, and fetch their bytes again.
  Status Invalidate(std::string_view file_name);
  Status InvalidateTable(std::string_view table);
  Status InvalidatePartition(std::string_view table, std::string_view partition);
  Status Clear(ClearMode mode = ClearMode::kSync);

  // Changes live options, all or none, and blocks as BlockCache::SetOptions does. kNeedsRestart if
  // another differs; callbacks are not looked at.
  Status SetOptions(const Options& options);
  Options options() const;  // those in force

  ScanStats scan_stats() const;

 private:
  friend struct internal::Access;
  explicit DataCache(std::unique_ptr<internal::Caches> impl);
  std::unique_ptr<internal::Caches> impl_;
};

}  // namespace datacache
