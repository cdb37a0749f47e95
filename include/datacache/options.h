// Options are plain aggregates that grow at the end. Each Open call checks them, and its error
// names the field, the value and what would be right.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

namespace datacache {

enum class LogLevel { kInfo, kWarning, kError };

// Receives one line at a time, from any thread, never under a lock. Without one we print nothing.
using Logger = std::function<void(LogLevel, std::string_view)>;

enum class EvictionPolicy {
  kLru,
  kSlru,  // segmented LRU: blocks used twice are protected from one-time scans
  kAuto,  // the best policy of this release, which is kSlru
};

enum class IoEngine {
  kAuto,     // io_uring for batches where the kernel allows it, else pread
  kIoUring,  // io_uring for all block data; Open fails where the kernel refuses it
  kPread,
};

// What a read does with the blocks that it misses.
enum class Fill {
  kAsync,  // stores them in the background; they serve hits meanwhile
  kSync,   // stores them before it returns
  kNone,   // stores nothing, and fetches only the range asked for
};

struct DiskOptions {
  // A directory, created if missing. It may hold other files, which are left alone.
  std::filesystem::path path{};
  // Limit on all our files there, at most 16 TiB. Unset: what keeps the volume at most 80% full,
  // measured when the cache opens.
  std::optional<uint64_t> capacity_bytes{};
};

struct BlockCacheOptions {
  bool enabled = true;
  std::vector<DiskOptions> disks{};       // at most 64; none: one in-memory disk
  uint32_t block_size_bytes = 256 << 10;  // a power of two, 4 KiB to 16 MiB
  EvictionPolicy policy = EvictionPolicy::kSlru;
  bool persistent = true;  // false: start empty and leave no data behind
  bool direct_io = false;  // bypass the OS cache, where the file system allows it
  IoEngine io_engine = IoEngine::kAuto;
  // Size of the in-memory disk. Unset: 10% of the memory this process may use.
  std::optional<uint64_t> memory_capacity_bytes{};
  uint32_t protected_percent = 65;      // SLRU's protected share, 1 to 99
  uint32_t max_file_count = 4'000'000;  // cached file versions per disk; each takes memory
  uint32_t max_inline_count = 100'000;  // files of up to 1 KiB held in memory, per disk
};

struct PageCacheOptions {
  bool enabled = true;
  std::optional<uint64_t> capacity_bytes{};  // unset: 20% of the memory this process may use
  // High-priority pages outlive normal ones while they take at most this share of the capacity.
  uint32_t high_priority_percent = 50;
  // Told of every change in the memory that pages take, held ones included. The changes add up to
  // zero once the cache is destroyed. Called from any thread, never under a lock; must not throw.
  std::function<void(int64_t delta_bytes)> memory_tracker{};
};

struct ResultCacheOptions {
  bool enabled = true;
  bool allow_whole_results = true;  // false: no query can use that mode
  bool allow_partition_results = true;
  bool use_whole_results = true;  // the default for a query, which can override it
  bool use_partition_results = true;
  // Results of data that was updated within this time are computed, but not kept.
  std::chrono::seconds settle_time{900};
  uint64_t max_row_count = 3000;  // of one whole result or piece
  uint64_t max_result_bytes = 30 << 20;
  uint64_t max_partition_count = 1024;  // pieces kept for one query
  // Memory may rise to the sum of these two, and is then pruned to the first.
  uint64_t capacity_bytes = 256 << 20;
  uint64_t elasticity_bytes = 128 << 20;
  std::optional<uint64_t> max_query_count{};
  std::optional<std::chrono::seconds> idle_expiry{};  // a query not asked for this long is dropped
};

// How CachedFile fetches and fills.
struct ScanOptions {
  Fill fill = Fill::kAsync;
  // Fetched blocks that wait for a disk. Past this, reads go on and their blocks are not stored.
  uint64_t max_pending_fill_bytes = 256 << 20;
  // Adjacent misses are fetched together up to this size, or one block if that is larger.
  uint32_t max_source_request_bytes = 4 << 20;
  uint32_t max_read_ahead_bytes = 8 << 20;  // for sequential readers; 0: none
  uint32_t prefetch_threads = 8;            // 1 to 256, started on demand
  bool cache_index_pages = true;            // keep DataKind::kIndex reads in the PageCache too
};

struct Options {
  bool enabled = true;  // false: every cache is off, whatever its own switch says
  PageCacheOptions page_cache{};
  BlockCacheOptions block_cache{};
  ResultCacheOptions result_cache{};
  ScanOptions scan{};
  Logger logger{};
};

}  // namespace datacache
