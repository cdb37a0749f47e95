#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <string>

#include "datacache/block_cache.h"
#include "datacache/cluster.h"
#include "datacache/latency.h"
#include "datacache/page_cache.h"
#include "datacache/query_context.h"
#include "datacache/result_cache.h"
#include "datacache/status.h"

namespace datacache {

// Counts of the reads and writes that went through CachedFile, FileWriter and warm-ups.
struct ScanStats {
  ReadCounters reads{};
  uint64_t pending_fill_bytes = 0;      // fetched, and waiting to be written to a disk
  uint64_t uncacheable_file_count = 0;  // files opened with no version, or with too long a name
  uint64_t callback_error_count = 0;    // exceptions that a Source threw during prefetches
  // The source calls that returned an error, by its code, and the calls that threw. Together they
  // are reads.source_error_count.
  std::map<StatusCode, uint64_t> source_errors{};
  uint64_t source_exception_count = 0;
  LatencyHistogram cache_read_latency{};   // of the reads that were served wholly from the cache
  LatencyHistogram source_read_latency{};  // of the source calls that succeeded
  LatencyHistogram peer_read_latency{};
};

// Everything that a DataCache has counted since it was opened. The parts are read one after
// another, so they are not from exactly the same instant.
struct Metrics {
  PageCacheStats page_cache{};
  BlockCacheStats block_cache{};
  ResultCacheStats result_cache{};
  ScanStats scan{};
  ClusterStats cluster{};
};

// What was read in the ten seconds before `time`.
struct ReadSample {
  std::chrono::system_clock::time_point time{};
  uint64_t read_bytes = 0;
  uint64_t cache_read_bytes = 0;
};

// Selects cached blocks by their file's labels or name. An empty field selects everything.
struct BlockFilter {
  std::string table{};
  std::string partition{};  // ignored unless `table` is set
  std::string file_name{};  // every version of this file
};

}  // namespace datacache
