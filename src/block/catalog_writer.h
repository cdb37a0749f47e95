#pragma once

#include "base/sync/guarded.h"
#include "base/sync/mutex.h"
#include "block/catalog_file.h"
#include "block/disk_index.h"

namespace datacache::internal {

// Brings a disk's catalog up to date with its index. It holds the index's lock only to encode a few
// hundred records at a time, so saving never stalls a reader. Thread-safe; its own lock comes
// before the index's. Every `int` is 0 or an errno value, and 0 means that the change is durable.
class CatalogWriter {
 public:
  // `file` has a header.
  CatalogWriter(CatalogFile file, const Guarded<DiskIndex>& index, bool persistent)
      : file_(std::move(file)), index_(index), persistent_(persistent) {}

  struct SaveOptions {
    bool usage = false;      // also the eviction order
    bool vacate = false;     // move the records that lie above the catalog's limit
    bool drop_data = false;  // and drop the blocks that lie above the data limit
  };
  int Save(SaveOptions options);

  // Only what is gone. It overwrites bytes that exist, so it works on a full volume.
  int SaveRemovals();

  int SaveMarks(const Marks& marks);

  int Grow();    // to what the index wants; not durable by itself
  int Shrink();  // as near to the budget as the records allow; the same

 private:
  int CatchUp();
  int GrowLocked();
  int SaveRound(SaveOptions options, bool& needs_another);
  int WriteUsage();
  int WriteErasures();

  Mutex mutex_;
  CatalogFile file_;
  const Guarded<DiskIndex>& index_;
  const bool persistent_;
};

}  // namespace datacache::internal
