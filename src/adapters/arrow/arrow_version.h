#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <arrow/filesystem/filesystem.h>

#include "adapters/common/freshness_rules.h"

namespace datacache::internal {

// What a file system has said of a file.
struct ArrowVersion {
  // Makes one request on S3. Arrow shows an ETag only in the metadata of a file that is opened by
  // its path. A file system without ETags is asked for the date.
  static arrow::Result<ArrowVersion> Ask(arrow::fs::FileSystem& system, const std::string& path);

  // For an OriginRecord, which is kept only of a version that has settled.
  std::vector<std::string> ToFields() const;
  static std::optional<ArrowVersion> FromFields(const std::vector<std::string>& fields);

  bool IsSameAs(const ArrowVersion& other) const {
    return size_bytes == other.size_bytes && mtime_ns == other.mtime_ns && etag == other.etag;
  }
  bool Contradicts(const arrow::fs::FileInfo& info) const;

  uint64_t size_bytes = 0;
  int64_t mtime_ns = 0;  // 0 if unknown
  std::string etag{};
  // False while the file could change, and change back, without getting another date.
  bool has_settled = true;
  CacheControl control{};
  std::shared_ptr<const arrow::KeyValueMetadata> metadata{};
  std::shared_ptr<arrow::io::RandomAccessFile> handle{};  // which Ask has opened
};

}  // namespace datacache::internal
