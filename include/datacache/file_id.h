#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace datacache {

// One version of one file: name, size, mtime and ETag are all compared in full. With no mtime and
// no ETag a change could not be noticed, so the file is cached only if declared immutable.
//
// The name is written to the cache's disks; keep secrets out of it. A file whose name and ETag
// pass 8 KiB together, or whose table and partition labels do, is not cached.
struct FileId {
  std::string name{};
  uint64_t size_bytes = 0;
  int64_t mtime_ns = 0;  // 0: unknown
  std::string etag{};
  bool immutable = false;
};

struct FileRange {
  uint64_t offset = 0;
  uint64_t length_bytes = 0;

  bool operator==(const FileRange&) const = default;
};

// Parts of a file, with its labels: what a cache holds of it, or what a warm-up is to load.
struct FileSelection {
  FileId file{};
  std::vector<FileRange> ranges{};  // none: all of it
  std::string table{};
  std::string partition{};
};

// What a read is for. It chooses the queue of its blocks; kIndex reads are also kept in the
// PageCache.
enum class DataKind { kNormal, kIndex, kDisposable };

}  // namespace datacache
