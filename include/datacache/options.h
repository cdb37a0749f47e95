// Options are plain aggregates, and later releases add fields at their ends. Each Open call checks
// its options; an error names the field, the value and what would be right. An option that is
// marked live can be changed by SetOptions while the cache is open.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/status.h"

namespace datacache {

class Peer;
struct Node;

enum class LogLevel { kInfo, kWarning, kError };

// Receives one line at a time, from any thread, never under a lock. Without one we print nothing.
using Logger = std::function<void(LogLevel, std::string_view)>;

enum class EvictionPolicy {
  kLru,
  kSlru,  // segmented LRU: blocks used twice are protected from one-time scans
  kAuto,  // the best policy of this release; it also gets hits on loops larger than the cache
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

// Whether scans store what they miss.
enum class FillMode {
  kAuto,  // DataCache::DecideFill decides; a read that does not consult it stores its misses
  kAlways,
  kNever,
};

// The share of a full disk that each queue may keep. The four must add up to 100.
struct QueueShares {
  uint32_t ttl_percent = 50;
  uint32_t normal_percent = 40;
  uint32_t index_percent = 5;
  uint32_t disposable_percent = 5;

  bool operator==(const QueueShares&) const = default;
};

struct DiskOptions {
  // A directory, created if missing. It may hold other files, which are left alone.
  std::filesystem::path path{};
  // Live. The quota for all the cache's files in the directory, in bytes (at most 16 TiB) or as a
  // percent of the volume. If both are set, the smaller holds. If neither is set, the quota follows
  // the volume's free space.
  std::optional<uint64_t> capacity_bytes{};
  std::optional<double> capacity_percent{};
  // Keep the blocks in memory. The path is then only a name, and a percent is of the memory that
  // this process may use. The default size is 10%.
  bool in_memory = false;
  QueueShares shares{};
  std::optional<uint64_t> max_query_fill_bytes{};  // what one QueryContext may store here

  bool operator==(const DiskOptions&) const = default;
};

// How a disk's quota is adjusted to the free space of its volume. Each level says how full the
// volume is, and they must be in the order low <= safe <= high.
struct AutoQuotaOptions {
  // If unset, only disks without a configured size are adjusted. A quota never grows past a
  // configured size.
  std::optional<bool> enabled{};
  uint32_t high_percent = 90;  // above this, shrink to the safe level
  uint32_t safe_percent = 80;
  // If the volume stays below this level for `idle_time` and the cache is full, the quota grows to
  // the safe level.
  uint32_t low_percent = 60;
  std::chrono::seconds interval{10};
  std::chrono::seconds idle_time{7200};
  uint64_t min_quota_bytes = 4 << 20;  // a smaller automatic quota becomes 0
};

// Background eviction, which saves fills from having to evict. It starts when a disk is
// `enter_percent` full, and stops at `exit_percent`.
struct EarlyEvictionOptions {
  bool enabled = false;
  uint32_t enter_percent = 88;
  uint32_t exit_percent = 85;
};

struct BlockCacheOptions {
  bool enabled = true;
  std::vector<DiskOptions> disks{};       // at most 64; if empty, the cache is in memory
  uint32_t block_size_bytes = 256 << 10;  // a power of two, 4 KiB to 16 MiB
  EvictionPolicy policy = EvictionPolicy::kSlru;
  bool persistent = true;  // false: start empty and leave no data behind
  bool direct_io = false;  // bypass the OS cache, where the file system allows it
  IoEngine io_engine = IoEngine::kAuto;
  // Live. The size of the in-memory cache that is used when `disks` is empty. The default is 10% of
  // the memory that this process may use.
  std::optional<uint64_t> memory_capacity_bytes{};
  uint32_t protected_percent = 65;      // SLRU's protected share, 1 to 99
  uint32_t max_file_count = 4'000'000;  // cached file versions per disk; each takes memory
  uint32_t max_inline_count = 100'000;  // files of up to 1 KiB held in memory, per disk
  bool start_empty = false;
  AutoQuotaOptions auto_quota{};          // live
  EarlyEvictionOptions early_eviction{};  // live
  bool estimate_sizes = true;             // for BlockCache::size_curve
  // Live. The budget of the memory tier, which keeps often-read ranges above the disks. Its hits
  // need no system call and no checksum, and CachedFile::ReadPinned does not even copy them. With 0
  // there is no memory tier.
  uint64_t memory_tier_bytes = 0;
  // Lets any number of this user's processes on this machine use the directories as one cache. All
  // of them must set it. Calls that otherwise do no I/O may then wait for another process, and the
  // options of those that are running already hold; see docs/processes.md.
  bool multi_process = false;
};

struct PageCacheOptions {
  bool enabled = true;
  // Live. The default is 20% of the memory that this process may use. The limit does not count gaps
  // of under 4 KiB between small pages. Such gaps stay resident when large pages replace most of
  // the small pages, but not all.
  std::optional<uint64_t> capacity_bytes{};
  // High-priority pages outlive normal ones while they take at most this share of the capacity.
  uint32_t high_priority_percent = 50;
  // Called with every change in the memory that pages take, including pages that the host still
  // holds. In a DataCache it also hears of the memory tier. The changes add up to zero once the
  // cache is destroyed. It is called from any thread, never under a lock, and must not throw.
  std::function<void(int64_t delta_bytes)> memory_tracker{};
};

// All of these are live.
struct ResultCacheOptions {
  bool enabled = true;
  bool allow_whole_results = true;  // false: no query can use that mode
  bool allow_partition_results = true;
  bool use_whole_results = true;  // the default for a query, which can override it
  bool use_partition_results = true;
  // Results of data that was updated within this time are computed, but not kept.
  std::chrono::seconds settle_time{900};
  uint64_t max_row_count = 3000;  // of one whole result, or of one partition's result
  uint64_t max_result_bytes = 30 << 20;
  uint64_t max_partition_count = 1024;  // partition results that are kept for one query
  // The cache may grow to the sum of these two, and is then pruned to `capacity_bytes`. Freed
  // memory that the host's allocator keeps is not counted.
  uint64_t capacity_bytes = 256 << 20;
  uint64_t elasticity_bytes = 128 << 20;
  std::optional<uint64_t> max_query_count{};
  std::optional<std::chrono::seconds> idle_expiry{};  // drops a query that is unused for this long
};

// How CachedFile fetches and fills. All but prefetch_threads are live.
struct ScanOptions {
  Fill fill = Fill::kAsync;
  // The limit on fetched blocks that wait to be written. Beyond it, reads go on, but their blocks
  // are not stored.
  uint64_t max_pending_fill_bytes = 256 << 20;
  // Adjacent misses are fetched together up to this size, or one block if that is larger.
  uint32_t max_source_request_bytes = 4 << 20;
  // Rounded up to one block; 0 turns read-ahead off. A change does not affect open files.
  uint32_t max_read_ahead_bytes = 8 << 20;
  uint32_t prefetch_threads = 8;  // 1 to 256, started on demand
  bool cache_index_pages = true;  // keep DataKind::kIndex reads in the PageCache too
  FillMode fill_mode = FillMode::kAuto;
  // The table types whose scans may fill under FillMode::kAuto. Only letters and digits are
  // compared, in any case. The engines' own spellings, such as OLAP, cloud_native and delta, also
  // match.
  std::vector<std::string> fill_table_types{"Hive",       "Iceberg", "Hudi",
                                            "Delta Lake", "Paimon",  "native"};
  bool keep_base_compaction_output = false;
  // Read cached blocks from the source while a disk is so busy that the source is faster.
  bool io_adaptor = true;
};

// Makes the transport to a node, when the node is first needed. Several threads may call it at
// once, and it must not block.
using PeerConnector = std::function<Result<std::shared_ptr<Peer>>(const Node&)>;

// These take effect once Cluster::SetMembers has been called. All but the first three are live.
struct ClusterOptions {
  std::string node_id{};  // this node's id among the members
  std::string group{};
  PeerConnector connect{};
  bool share_blocks = true;   // ask a file's other owners before its source
  bool share_results = true;  // keep each query's results on the node that owns it
  bool remember_members = true;
  std::chrono::seconds history_time{3600};       // how long previous owners are asked
  std::chrono::milliseconds peer_timeout{1000};  // for one call, of about 1 MiB of blocks
};

struct Options {
  bool enabled = true;  // false: every cache is off, whatever its own switch says
  PageCacheOptions page_cache{};
  BlockCacheOptions block_cache{};
  ResultCacheOptions result_cache{};
  ScanOptions scan{};
  Logger logger{};
  ClusterOptions cluster{};
};

}  // namespace datacache
