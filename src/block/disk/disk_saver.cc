#include "block/disk/disk_saver.h"

#include <algorithm>
#include "base/text.h"

namespace datacache::internal {

// The data is synced first, so that after a power loss few records point at bytes that never
// reached the device. Such a record only causes a miss, because the checksums fail. That is why no
// fill has to wait for a sync.
Status DiskSaver::Save(CatalogWriter::SaveOptions options) {
  has_unsynced_data_ = false;
  const int error = disk_.options.persistent ? disk_.data.Sync() : 0;
  if (error != 0) {
    // The kernel reports a failed sync only once, so it is kept for the host's next Flush.
    unreported_sync_error_ = error;
    return disk_.monitor.Check(error, "sync the data file");
  }
  return disk_.monitor.Check(catalog_.Save(options), "save the catalog");
}

Status DiskSaver::Flush() {
  const std::string& path = disk_.options.disks[0].path.native();
  if (disk_.options.persistent && disk_.directory.HasLostFiles())
    return {StatusCode::kIoError, Concat("the cache's files in ", path, " were deleted")};
  Status saved = Save({.usage = true});
  const int error = unreported_sync_error_.exchange(0);
  return saved.ok() && error != 0
             ? ErrnoStatus(error, Concat("some fills may not have reached ", path))
             : saved;
}

void DiskSaver::SaveIfNeeded() {
  // Saving the order rewrites a page of the catalog for each block that was used, so a disk with
  // more blocks does it less often.
  const IndexRecords::Snapshot index = disk_.index.records().snapshot();
  const bool usage = disk_.clock.Now() >= next_usage_save_;
  if (usage) {
    next_usage_save_ = disk_.clock.Now() +
                       std::chrono::seconds(std::min<uint64_t>(5 + index.block_count / 2000, 300));
  }
  if (has_unsynced_data_ || index.has_changes) {
    static_cast<void>(Save({.usage = usage}));
  } else if (usage) {
    static_cast<void>(disk_.monitor.Check(catalog_.Save({.usage = true}), "save the catalog"));
  }
}

}  // namespace datacache::internal
