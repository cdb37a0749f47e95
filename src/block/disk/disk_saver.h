#pragma once

#include <atomic>
#include "block/catalog/catalog_writer.h"
#include "block/disk/disk_parts.h"

namespace datacache::internal {

// Makes the fills of an attached disk durable: it syncs the data file, and then saves the catalog.
// An I/O error marks the disk failed or full. Thread-safe.
class DiskSaver {
 public:
  DiskSaver(const DiskParts& disk, CatalogWriter& catalog) : disk_(disk), catalog_(catalog) {}

  void OnDataWritten() { has_unsynced_data_ = true; }

  Status Save(CatalogWriter::SaveOptions options);

  // Saves everything, with the eviction order. It also reports a failed sync that an earlier save
  // met.
  Status Flush();

  // Saves what has changed, and the eviction order when that is due. Only the disk's own thread
  // calls this.
  void SaveIfNeeded();

 private:
  const DiskParts disk_;
  CatalogWriter& catalog_;
  std::atomic<bool> has_unsynced_data_ = false;  // blocks were written since the last sync began
  std::atomic<int> unreported_sync_error_ = 0;
  SteadyTime next_usage_save_{};
};

}  // namespace datacache::internal
