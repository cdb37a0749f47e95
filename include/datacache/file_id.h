#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace datacache {

// Identifies one version of one file. The cache compares the name, size, mtime and ETag in full, so
// a change of any of them makes a new version. A file with neither an mtime nor an ETag could
// change unnoticed, so it is cached only if it is declared immutable.
//
// The name is written to the cache's disks, so keep secrets out of it. A file is not cached if its
// name and ETag together are longer than 8 KiB, or if its table and partition labels are.
struct FileId {
  std::string name{};
  uint64_t size_bytes = 0;
  int64_t mtime_ns = 0;  // 0 if unknown
  std::string etag{};
  bool immutable = false;
};

struct FileRange {
  uint64_t offset = 0;
  uint64_t length_bytes = 0;

  bool operator==(const FileRange&) const = default;
};

// Some ranges of a file, and its labels. It describes what a cache holds of the file, or what a
// warm-up should load.
struct FileSelection {
  FileId file{};
  std::vector<FileRange> ranges{};  // empty for the whole file
  std::string table{};
  std::string partition{};
};

// What the bytes of a read are, which decides the eviction queue of their blocks. kIndex is for
// footers and indexes, and such reads are also kept in the PageCache. kDisposable is for data that
// will probably not be read again.
enum class DataKind { kNormal, kIndex, kDisposable };

}  // namespace datacache
