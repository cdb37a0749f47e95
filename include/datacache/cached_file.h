#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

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

struct ReadOptions {
  std::optional<Fill> fill{};  // unset: ScanOptions::fill, unless fill_mode is kNever
  DataKind kind = DataKind::kNormal;
  // How long after its fill a block stays in the TTL queue; 0: not at all. A file has one TTL: the
  // last that was given, or else its table's.
  std::optional<std::chrono::seconds> ttl{};
  // Labels for TTLs and invalidation. A file has one pair: the last that named a table. Naming its
  // table again without a partition leaves it the one that it has. They are forgotten when its last
  // block goes, so an invalidation is sure to find it only if every open gives the same pair.
  std::string table{};
  std::string partition{};
  std::shared_ptr<QueryContext> query{};
};

// What one read does differently from its file's ReadOptions: a footer, say.
struct ReadOverrides {
  std::optional<DataKind> kind{};
  std::optional<Fill> fill{};
};

// One version of a remote file, read through the cache. Made by DataCache::OpenFile; move-only.
//
// Safe for concurrent reads. A read blocks on local disks, on the Source, or on another reader's
// fetch of the same block. It fails only for bad arguments, for its own Source's error, or because
// its query ended; the buffers' contents are then unspecified.
//
// It may outlive its DataCache, and then reads straight from its Source. Once it is destroyed, its
// Source is not called again: the destructor cancels its prefetches, and blocks until their
// calls of the Source have returned.
class CachedFile {
 public:
  CachedFile(CachedFile&&) noexcept;
  CachedFile& operator=(CachedFile&&) noexcept;
  ~CachedFile();

  // Like pread: short only at the end of the file, and 0 at or past it.
  Result<size_t> ReadAt(uint64_t offset, std::span<std::byte> out,
                        const ReadOverrides& overrides = {});

  // Fills every buffer, as one batch. Ranges may overlap and come in any order; buffers must not
  // overlap. A range that reaches past the end is kInvalidArgument, and nothing is read.
  Status ReadMany(std::span<const ReadRequest> requests, const ReadOverrides& overrides = {});

  // Starts to load a range, cut off at the end of the file, and returns at once. It does nothing
  // where a read would not fill. kBusy: too many prefetches are waiting.
  Status Prefetch(uint64_t offset, uint64_t length_bytes, const ReadOverrides& overrides = {});

  // Blocks until no prefetch or read-ahead of this file is left, or its query ends. Returns the
  // first error that one of them met since the last call.
  Status AwaitPrefetches();

  const FileId& id() const;  // valid while this file is
  ReadCounters counters() const;

 private:
  friend struct internal::Access;
  explicit CachedFile(std::shared_ptr<internal::FileReader> impl);
  std::shared_ptr<internal::FileReader> impl_;
};

}  // namespace datacache
