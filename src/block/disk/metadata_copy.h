#pragma once

#include <cstdint>
#include <memory>
#include "base/sync/mutex.h"
#include "block/disk/disk_parts.h"
#include "block/disk/metadata_files.h"

namespace datacache::internal {

// The cache's metadata at one moment. A later snapshot has a higher version.
struct MetadataSnapshot {
  uint64_t version = 0;
  std::shared_ptr<const Metadata> documents = std::make_shared<Metadata>();
};

// Keeps one disk's copy of the metadata up to date. Thread-safe. Its lock is held across I/O, and
// only the log's is taken under it.
class MetadataCopy {
 public:
  MetadataCopy(const LockedDirectory& directory, const DiskCapacity& capacity, DiskMonitor& monitor,
               bool persistent)
      : directory_(directory), capacity_(capacity), monitor_(monitor), persistent_(persistent) {}

  // Returns what the disk has stored. If the disk is not persistent, it deletes that instead.
  Result<Metadata> Read();

  // Stores the snapshot, unless that one or a later one is stored already under the present quota.
  Status Save(MetadataSnapshot snapshot);

 private:
  const LockedDirectory& directory_;
  const DiskCapacity& capacity_;
  DiskMonitor& monitor_;
  const bool persistent_;

  Mutex mutex_;
  MetadataFiles files_ ABSL_GUARDED_BY(mutex_);
  MetadataSnapshot saved_ ABSL_GUARDED_BY(mutex_);
  uint64_t saved_limit_ ABSL_GUARDED_BY(mutex_) = 0;  // 0 until the first save
  bool last_save_failed_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace datacache::internal
