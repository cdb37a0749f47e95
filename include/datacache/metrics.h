#pragma once

#include <chrono>
#include <cstdint>
#include <map>

#include "datacache/block_cache.h"
#include "datacache/cluster.h"
#include "datacache/latency.h"
#include "datacache/page_cache.h"
#include "datacache/query_context.h"
#include "datacache/result_cache.h"
#include "datacache/status.h"

namespace datacache {

struct ScanStats {
  ReadCounters reads{};                 // of every file, writer and warm-up
  uint64_t pending_fill_bytes = 0;      // fetched, and waiting for a disk
  uint64_t uncacheable_file_count = 0;  // opened with no version, or with a name past the limit
  uint64_t callback_error_count = 0;    // exceptions that a Source threw during prefetches
  std::map<StatusCode, uint64_t> source_errors{};  // these and the next make up source_error_count
  uint64_t source_exception_count = 0;
  LatencyHistogram cache_read_latency{};   // of reads that the cache served whole
  LatencyHistogram source_read_latency{};  // of the source calls that succeeded
  LatencyHistogram peer_read_latency{};
};

// All that a DataCache has counted since it was opened. Its parts are read one after another.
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

}  // namespace datacache
