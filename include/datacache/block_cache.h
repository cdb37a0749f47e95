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

// The bytes of `file` from block_id * block size, to the next block or the end of the file. A key
// stands for one content for ever: other bytes need another version of the file.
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
  kSync,   // returns when the space is free too
  kAsync,  // frees the space in the background
};

enum class DiskState {
  kHealthy,
  kFull,    // the volume is out of space: hits are served, and fills pause and then evict
  kFailed,  // set aside, and tried again later
};

// A block is in the queue of its DataKind, or, unless disposable, in kTtl until its TTL runs out.
enum class BlockQueue : uint8_t { kNormal, kIndex, kDisposable, kTtl };
inline constexpr size_t kBlockQueueCount = 4;

std::string_view ToString(BlockQueue queue);
std::string_view ToString(DiskState state);

// Bytes are of disk space, in whole 4 KiB units.
struct QueueStats {
  uint64_t share_bytes = 0;
  uint64_t used_bytes = 0;
  uint64_t block_count = 0;
  uint64_t evicted_count = 0;
  uint64_t evicted_bytes = 0;  // the sum of the rest
  // To make room in another queue, indexed by that BlockQueue:
  std::array<uint64_t, kBlockQueueCount> evicted_idle_bytes{};
  std::array<uint64_t, kBlockQueueCount> evicted_over_share_bytes{};
  uint64_t evicted_for_itself_bytes = 0;
  uint64_t evicted_early_bytes = 0;
  uint64_t evicted_for_limit_bytes = 0;  // for a lowered quota, or to make room for metadata
};

struct DiskStats {
  std::filesystem::path path{};  // empty for the disk that stands in for none
  bool in_memory = false;
  DiskState state = DiskState::kHealthy;
  std::string last_error{};
  bool direct_io = false;  // the mode in use, which the file system may have refused

  uint64_t capacity_bytes = 0;       // the quota
  uint64_t data_capacity_bytes = 0;  // the part of it that is not set aside for metadata
  uint64_t used_bytes = 0;           // of the data capacity
  uint64_t block_count = 0;
  uint64_t file_count = 0;
  uint64_t inline_count = 0;

  uint64_t read_bytes = 0;     // block data read from the device, in whole pieces
  uint64_t written_bytes = 0;  // block data written to the device
  uint64_t evicted_count = 0;
  uint64_t corrupt_count = 0;   // blocks and stretches of metadata found damaged, and dropped
  uint64_t io_error_count = 0;  // these three, and errors in saving or loading metadata
  uint64_t read_error_count = 0;
  uint64_t write_error_count = 0;
  uint64_t no_space_count = 0;
  LatencyHistogram read_latency{};  // of batches of block data; memory's are not timed
  LatencyHistogram write_latency{};

  std::array<QueueStats, kBlockQueueCount> queues{};  // indexed by BlockQueue
};

struct BlockCacheStats {
  std::vector<DiskStats> disks{};
  uint64_t hit_count = 0;                 // reads of a block, or part of one, that were served
  uint64_t miss_count = 0;                // those that were not
  IoEngine io_engine = IoEngine::kPread;  // kIoUring if rings are in use
  uint64_t io_uring_request_count = 0;    // reads and writes completed by rings
  uint64_t io_uring_batch_count = 0;      // the batches that they came in
  uint64_t callback_error_count = 0;      // exceptions that the Logger threw
};

// The share of block uses that an LRU cache would hit at each size, estimated from a sample. Uses
// count half for each day of their age.
struct SizeCurve {
  struct Point {
    uint64_t capacity_bytes = 0;
    double hit_ratio = 0;
  };

  double HitRatioAt(uint64_t capacity_bytes) const;

  std::vector<Point> points{};  // rising; it is 0 before the first and flat after the last
  uint64_t use_count = 0;
  uint64_t distinct_bytes = 0;  // of all the blocks that were used since the open
};

struct FileQuery {
  std::string table{};      // empty: all
  std::string partition{};  // of that table; empty: all
  std::string after{};      // the `next` of the listing before
  size_t max_count = 1000;
};

struct FileListing {
  std::vector<FileSelection> files{};
  std::string next{};  // empty at the end
};

// Fixed-size blocks of remote files on local disks, kept across restarts. Most hosts use it through
// CachedFile. Thread-safe. All but Erase and the const calls may block on a disk.
class BlockCache {
 public:
  // Takes each directory for this process and loads what it holds. Fails with kBusy if one has
  // another owner and with kUnsupported if one has a newer format. A disk that does not work is set
  // aside; that is an error only if every path is wrong or forbidden.
  static Result<std::unique_ptr<BlockCache>> Open(BlockCacheOptions options, Logger logger = {});
  ~BlockCache();  // flushes
  BlockCache(const BlockCache&) = delete;
  BlockCache& operator=(const BlockCache&) = delete;

  // Stores a whole block, evicting others as needed. It was not stored after kNoSpace,
  // kIoError, kDisabled or kUnversioned.
  Status Write(const BlockKey& key, std::span<const std::byte> bytes,
               const BlockWriteOptions& options = {});

  // Fills `out` with verified bytes, and counts as a use of the block. A miss, also one caused by a
  // damaged or failing disk, is kNotFound and leaves `out` unspecified.
  Status Read(const BlockKey& key, uint64_t offset, std::span<std::byte> out);

  // The same for many ranges, as one batch of I/O per disk. Returns the number of hits.
  size_t ReadMany(std::span<BlockRead> reads);

  // Does no I/O and is not a use. The block can still be gone, or prove damaged, when it is read.
  bool Contains(const BlockKey& key) const;

  // Evicts a block, and says whether it was there. A crash before the next Flush may undo it.
  bool Erase(const BlockKey& key);

  // Makes every stored block, and the eviction order, survive a crash or a power loss.
  Status Flush();

  // Each of these drops blocks for good, whatever is in flight; a block that is being read goes
  // when its reader finishes. After OK no crash brings them back. After an error they are gone from
  // this process, but no disk could record that.
  Status Invalidate(std::string_view file_name);  // every version
  Status InvalidateTable(std::string_view table);
  Status InvalidatePartition(std::string_view table, std::string_view partition);  // empty: all
  Status Clear(ClearMode mode = ClearMode::kSync);

  // Sets the TTL of a table's blocks, present and future, counted from each one's fill. None or 0
  // removes it. It is stored on the disks; after kIoError it holds only in this process. kNoSpace:
  // the names of the tables that have one would pass 1/1024 of the largest quota, or 2 MiB.
  Status SetTableTtl(std::string_view table, std::optional<std::chrono::seconds> ttl);
  std::map<std::string, std::chrono::seconds> table_ttls() const;

  // Changes live options, all or none; kNeedsRestart if another differs. After a shrink it returns
  // when the coldest blocks are gone and the volume has their space.
  Status SetOptions(const BlockCacheOptions& options);
  Status SetCapacity(size_t disk_index, uint64_t capacity_bytes);  // the same, for one limit
  BlockCacheOptions options() const;

  // What is cached of each file, in no order of meaning. Does no I/O.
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
