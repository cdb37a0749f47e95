#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "datacache/file_id.h"
#include "datacache/options.h"
#include "datacache/query_context.h"
#include "datacache/source.h"
#include "datacache/status.h"

namespace datacache {
namespace internal {
struct Access;
class FileReader;
}  // namespace internal

// How one open file is read and cached.
struct ReadOptions {
  // What a read does with the blocks that it misses. Unset: ScanOptions::fill, or Fill::kNone if
  // ScanOptions::fill_mode is kNever.
  std::optional<Fill> fill{};
  DataKind kind = DataKind::kNormal;
  // How long each block is protected from eviction after it is stored; 0 means not at all. All the
  // blocks of a file share one TTL: the latest that was passed to OpenFile, or else the TTL of its
  // table.
  std::optional<std::chrono::seconds> ttl{};
  // The file's labels, by which InvalidateTable, InvalidatePartition and a table's TTL find it.
  // Give the same pair at every open of a file, because the cache forgets a file's labels together
  // with its last block.
  //
  // If opens do differ, the last one that names a table decides. An open that names the same table
  // again, but no partition, leaves the partition as it is.
  std::string table{};
  std::string partition{};
  // The query that the reads belong to. It counts them, limits their fills and can cancel them.
  std::shared_ptr<QueryContext> query{};
  // Gives ReadPinned the memory for bytes that the memory tier does not keep, so that the host's
  // own pool serves and counts it. It returns null if there is none. Unset: operator new.
  std::function<std::shared_ptr<std::byte>(size_t size_bytes)> allocate{};
};

// Replaces the file's ReadOptions for a single read, such as that of a footer.
struct ReadOverrides {
  std::optional<DataKind> kind{};
  std::optional<Fill> fill{};
};

// Read-only bytes of a file, from CachedFile::ReadPinned. They stay valid and unchanged while this
// object or a copy of it exists, even after an eviction, an invalidation or the end of the cache.
// Copies share the bytes, and any thread may destroy one.
class PinnedBytes {
 public:
  PinnedBytes() = default;

  // Their address equals their offset in the file modulo 64, so values that the file aligns are
  // aligned in memory too. An object that was moved from has no bytes.
  std::span<const std::byte> bytes() const { return {data_.get(), data_ ? size_bytes_ : 0}; }

 private:
  friend struct internal::Access;
  PinnedBytes(std::shared_ptr<const std::byte> data, size_t size_bytes)
      : data_(std::move(data)), size_bytes_(size_bytes) {}

  std::shared_ptr<const std::byte> data_;
  size_t size_bytes_ = 0;
};

// One version of a remote file, read through the cache. Made by DataCache::OpenFile; move-only.
//
// Several threads may read it at once. A read blocks on local disks, on the Source, or on another
// reader's fetch of the same block. It fails only if its arguments are bad, its own Source fails,
// or its query ends. The contents of its buffers are then unspecified. A read for which the cache
// cannot get memory goes straight to the Source.
//
// The destructor cancels the file's prefetches, and blocks until their calls of the Source have
// returned. After that the Source is not called again. A CachedFile may outlive its DataCache, and
// then reads straight from its Source.
class CachedFile {
 public:
  CachedFile(CachedFile&&) noexcept;
  CachedFile& operator=(CachedFile&&) noexcept;
  ~CachedFile();

  // Returns how many bytes it read. As with pread, that is less than asked only at the end of the
  // file. Consecutive calls start read-ahead.
  Result<size_t> ReadAt(uint64_t offset, std::span<std::byte> out,
                        const ReadOverrides& overrides = {});

  // Like ReadAt, but returns the bytes instead of copying them into a buffer. A hit in the memory
  // tier copies nothing; see BlockCacheOptions::memory_tier_bytes. Pinned bytes count against that
  // budget until they are released. Bytes that the tier does not keep are read into memory from
  // ReadOptions::allocate. If there is none, it fails with kBusy.
  Result<PinnedBytes> ReadPinned(uint64_t offset, size_t length_bytes,
                                 const ReadOverrides& overrides = {});

  // Fills every buffer, as one batch. The ranges may overlap and come in any order, but the buffers
  // must not overlap. If a range reaches past the end of the file, it fails with kInvalidArgument
  // and reads nothing.
  Status ReadMany(std::span<const ReadRequest> requests, const ReadOverrides& overrides = {});

  // Starts to load a range into the cache, and returns at once. The range is cut off at the end of
  // the file. It does nothing if a read would not store its blocks. It fails with kBusy if too many
  // prefetches are waiting, or if there is no memory.
  Status Prefetch(uint64_t offset, uint64_t length_bytes, const ReadOverrides& overrides = {});

  // Blocks until all prefetches and read-ahead of this file have ended, or its query has. Returns
  // the first error that they have met since the last call.
  Status AwaitPrefetches();

  const FileId& id() const;  // valid as long as this object
  ReadCounters counters() const;

 private:
  friend struct internal::Access;
  explicit CachedFile(std::shared_ptr<internal::FileReader> impl);
  std::shared_ptr<internal::FileReader> impl_;
};

}  // namespace datacache
