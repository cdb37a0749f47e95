#pragma once

#include <array>
#include <cstdint>
#include "block/disk/locked_directory.h"
#include "block/format/metadata_format.h"

namespace datacache::internal {

// The two files in which one disk keeps its copy of the metadata. They are written in turn, so one
// of them is always whole. They are open only while they are read or written. Not thread-safe.
class MetadataFiles {
 public:
  // Returns the newer valid copy. A file that cannot be read counts as absent.
  Result<Metadata> Read(const LockedDirectory& directory);

  // When this returns, the metadata is durable and neither file is longer than `max_bytes`.
  Status Write(const LockedDirectory& directory, const Metadata& metadata, uint64_t max_bytes);

  uint64_t latest_bytes() const { return sizes_[newer_]; }
  bool FitIn(uint64_t max_bytes) const { return sizes_[0] <= max_bytes && sizes_[1] <= max_bytes; }

 private:
  Status WriteOlder(const LockedDirectory& directory, const Metadata& metadata, uint64_t max_bytes);

  std::array<uint64_t, 2> sizes_{};
  uint64_t sequence_ = 0;
  size_t newer_ = 1;
};

}  // namespace datacache::internal
