#pragma once

#include "base/sync/mutex.h"
#include "block/catalog/catalog_file.h"
#include "block/index/disk_index.h"

namespace datacache::internal {

// Brings a disk's catalog up to date with its index. It takes the index's lock only to encode a few
// hundred records at a time, and writes them without that lock, so a save never stalls a reader.
//
// Thread-safe. Its own lock is held across I/O, and comes before the index's. Each function returns
// 0 or an errno value. Unless it says otherwise, 0 means that the change is durable.
class CatalogWriter {
 public:
  // `file` must have a header.
  CatalogWriter(CatalogFile file, IndexRecords index, bool persistent)
      : index_(index), persistent_(persistent), file_(std::move(file)) {}

  struct SaveOptions {
    bool usage = false;      // also save the eviction order
    bool vacate = false;     // move down the records that lie above the catalog's limit
    bool drop_data = false;  // with `vacate`: drop the blocks that lie above the data limit
  };
  int Save(SaveOptions options);

  // Erases the records of blocks and files that are gone. It only overwrites existing bytes, so it
  // works on a full volume.
  int SaveRemovals();

  int SaveEpochs(const Epochs& epochs);

  // These change the file's length, to what the index wants and as close to the budget as the
  // records allow. The new length is not synced.
  int Grow();
  int Shrink();

 private:
  int CatchUp() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  int GrowLocked() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  int SaveRound(SaveOptions options, bool& needs_another) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  int WriteUsage() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  int WriteErasures() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const IndexRecords index_;
  const bool persistent_;
  Mutex mutex_;
  CatalogFile file_ ABSL_GUARDED_BY(mutex_);
  // Changes that the index has handed over. They stay here if memory runs out before they are
  // written.
  CatalogChanges collected_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace datacache::internal
