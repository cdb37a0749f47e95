#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "datacache/file_id.h"
#include "datacache/latency.h"
#include "datacache/options.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
class BlockStore;
}  // namespace internal

// Names one block: the bytes of `file` from block_id * block size up to the next block or the end
// of the file. A key must always stand for the same bytes. When a file changes, give it a new
// version.
struct BlockKey {
  FileId file{};
  uint64_t block_id = 0;
};

struct BlockWriteOptions {
  DataKind kind = DataKind::kNormal;
  std::string table{};  // these mean the same as in ReadOptions
  std::string partition{};
  std::optional<std::chrono::seconds> ttl{};
};

struct BlockRead {
  BlockKey key{};
  uint64_t offset = 0;  // within the block
  std::span<std::byte> out{};
  Status status{};  // set by ReadMany to what Read would return
};

enum class ClearMode {
  kSync,   // returns once the disk space is free as well
  kAsync,  // frees the space in the background
};

enum class DiskState {
  kHealthy,
  kFull,    // the volume is out of space: hits are served, and fills pause and then evict
  kFailed,  // out of use after I/O errors, and tried again later
};

// A block is in the queue of its DataKind. A block that has a TTL and is not disposable is in kTtl
// instead, until the TTL ends.
enum class BlockQueue : uint8_t { kNormal, kIndex, kDisposable, kTtl };
inline constexpr size_t kBlockQueueCount = 4;

std::string_view ToString(BlockQueue queue);
std::string_view ToString(DiskState state);

// The byte counts are disk space, in whole 4 KiB units.
struct QueueStats {
  uint64_t share_bytes = 0;
  uint64_t used_bytes = 0;
  uint64_t block_count = 0;
  uint64_t evicted_count = 0;
  uint64_t evicted_bytes = 0;  // the sum of the counts by cause, which follow
  // Evicted to make room in another queue, because the block was idle or this queue was over its
  // share. The index is that other BlockQueue.
  std::array<uint64_t, kBlockQueueCount> evicted_idle_bytes{};
  std::array<uint64_t, kBlockQueueCount> evicted_over_share_bytes{};
  uint64_t evicted_for_itself_bytes = 0;
  uint64_t evicted_early_bytes = 0;
  uint64_t evicted_for_limit_bytes = 0;  // for a lowered quota, or to make room for metadata
};

struct DiskStats {
  std::filesystem::path
      path{};  // empty for the in-memory cache that is used when no disk is listed
  bool in_memory = false;
  DiskState state = DiskState::kHealthy;
  std::string last_error{};
  bool direct_io = false;  // the mode in use, which the file system may have refused

  uint64_t capacity_bytes = 0;       // the quota
  uint64_t data_capacity_bytes = 0;  // the part of the quota that blocks can use
  uint64_t used_bytes = 0;           // of the data capacity
  uint64_t block_count = 0;
  uint64_t file_count = 0;
  uint64_t inline_count = 0;

  uint64_t read_bytes = 0;     // block data read from the device, in whole checksum chunks
  uint64_t written_bytes = 0;  // block data written to the device
  uint64_t evicted_count = 0;
  uint64_t corrupt_count = 0;   // blocks and parts of the catalog found damaged, and dropped
  uint64_t io_error_count = 0;  // the next three, plus errors in saving or loading the catalog
  uint64_t read_error_count = 0;
  uint64_t write_error_count = 0;
  uint64_t no_space_count = 0;
  LatencyHistogram read_latency{};  // of each batch; an in-memory disk is not timed
  LatencyHistogram write_latency{};

  std::array<QueueStats, kBlockQueueCount> queues{};  // indexed by BlockQueue
};

struct MemoryTierStats {
  uint64_t capacity_bytes = 0;
  uint64_t used_bytes = 0;  // with the bookkeeping, and with dropped ranges that a host still pins
  uint64_t hit_bytes = 0;
  uint64_t evicted_count = 0;  // ranges that made room for others
};

struct BlockCacheStats {
  std::vector<DiskStats> disks{};
  uint64_t hit_count = 0;                 // reads of a block, or part of one, that were served
  uint64_t miss_count = 0;                // those that were not
  IoEngine io_engine = IoEngine::kPread;  // kIoUring if rings are in use
  uint64_t io_uring_request_count = 0;    // reads and writes completed by rings
  uint64_t io_uring_batch_count = 0;      // the batches that they came in
  uint64_t callback_error_count = 0;      // exceptions that the Logger threw
  MemoryTierStats memory_tier{};          // its hits are part of hit_count
};

// The hit ratio that an LRU cache would have at each size, estimated from a sample of the block
// uses. The weight of a use halves with each day.
struct SizeCurve {
  struct Point {
    uint64_t capacity_bytes = 0;
    double hit_ratio = 0;
  };

  double HitRatioAt(uint64_t capacity_bytes) const;

  std::vector<Point> points{};  // by size; the ratio is 0 before the first and flat after the last
  uint64_t use_count = 0;
  uint64_t distinct_bytes = 0;  // of all the blocks that were used since the open
};

struct FileQuery {
  std::string table{};      // empty for all tables
  std::string partition{};  // empty for all the partitions of that table
  std::string after{};      // to continue a listing: the previous page's `next`
  size_t max_count = 1000;
};

struct FileListing {
  std::vector<FileSelection> files{};
  std::string next{};  // empty at the end
};

// Fixed-size blocks of remote files on local disks, kept across restarts. Most hosts use it through
// CachedFile. Thread-safe. Every call may block on a disk, except Erase and the const ones.
class BlockCache {
 public:
  // Locks each directory for this process, and loads what it holds. Fails with kBusy if another
  // cache has a directory, unless both set multi_process, and with kUnsupported if it has a newer
  // format. A disk that does not work is marked failed and tried again later. That is an error only
  // if every path is wrong or forbidden.
  static Result<std::unique_ptr<BlockCache>> Open(BlockCacheOptions options, Logger logger = {});
  ~BlockCache();  // flushes
  BlockCache(const BlockCache&) = delete;
  BlockCache& operator=(const BlockCache&) = delete;

  // Stores a whole block, and evicts others as needed. If it fails with kNoSpace, kIoError,
  // kDisabled or kUnversioned, the block was not stored.
  Status Write(const BlockKey& key, std::span<const std::byte> bytes,
               const BlockWriteOptions& options = {});

  // Fills `out` with verified bytes, and counts as a use of the block. A miss is kNotFound, also
  // when its cause is a damaged or failing disk, and leaves `out` unspecified.
  Status Read(const BlockKey& key, uint64_t offset, std::span<std::byte> out);

  // Reads many ranges, as one batch of I/O for each disk. Returns the number of hits.
  size_t ReadMany(std::span<BlockRead> reads);

  // Whether a disk has the block. It does no I/O, and does not count as a use. A later read can
  // still miss, because the block may be evicted or turn out to be damaged.
  bool Contains(const BlockKey& key) const;

  // Evicts a block, and says whether it was there. A crash before the next Flush may undo it.
  bool Erase(const BlockKey& key);

  // Makes every stored block, and the eviction order, survive a crash or a power loss.
  Status Flush();

  // Each of these drops blocks permanently, including blocks whose fill is in flight. The space of
  // a block that is being read is freed when its reader finishes. After OK, no crash brings the
  // blocks back. An error means that they are gone from this process, but that no disk could record
  // it. Invalidate covers every version of the file, and an empty `partition` covers the whole
  // table.
  Status Invalidate(std::string_view file_name);
  Status InvalidateTable(std::string_view table);
  Status InvalidatePartition(std::string_view table, std::string_view partition);
  Status Clear(ClearMode mode = ClearMode::kSync);

  // Sets the TTL of a table's present and future blocks, counted from each block's fill. No TTL, or
  // one of 0, removes it. The TTL is stored on the disks. After kIoError it is in force, but only
  // in this process. kNoSpace means that the names of the tables with a TTL would exceed 1/1024 of
  // the largest quota, or 2 MiB.
  Status SetTableTtl(std::string_view table, std::optional<std::chrono::seconds> ttl);
  std::map<std::string, std::chrono::seconds> table_ttls() const;

  // Applies all the changes or none. Fails with kNeedsRestart if an option differs that cannot
  // change while the cache runs. After a shrink, it returns once the coldest blocks are gone and
  // the volume has their space back.
  Status SetOptions(const BlockCacheOptions& options);
  Status SetCapacity(size_t disk_index, uint64_t capacity_bytes);  // changes one disk's size
  BlockCacheOptions options() const;

  // Lists the cached ranges of each file, in no particular order. It does no I/O.
  Result<FileListing> ListFiles(const FileQuery& query = {}) const;

  SizeCurve size_curve() const;
  uint32_t block_size_bytes() const;
  BlockCacheStats stats() const;

 private:
  friend struct internal::Access;
  explicit BlockCache(std::shared_ptr<internal::BlockStore> impl);
  std::shared_ptr<internal::BlockStore> impl_;
};

}  // namespace datacache
