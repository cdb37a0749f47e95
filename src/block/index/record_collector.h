#pragma once

#include <cstdint>
#include <optional>
#include "block/format/catalog_changes.h"
#include "block/index/block_table.h"
#include "block/index/evictor.h"

namespace datacache::internal {

// The index's side of a save: it moves the records that need new cells, and encodes those that are
// dirty. CatalogWriter writes the results, and defines the order of these calls. Each call does one
// step. Not thread-safe.
class RecordCollector {
 public:
  RecordCollector(IndexTables& tables, BlockTable& blocks, Evictor& evictor)
      : tables_(tables), blocks_(blocks), evictor_(evictor) {}

  // Gives new cells to the records of files whose labels have changed. kNeedsFreeCells means that
  // it can go on only after this save has freed the cells of the old copies.
  enum class Progress { kDone, kMore, kNeedsFreeCells };
  Progress RenewOutdatedRecords();

  // Moves down the records that lie above the catalog's limit. With `drop_data`, it also drops the
  // blocks that lie above the data limit. Returns true if there is more.
  bool VacateAboveLimits(std::optional<FileKey>& cursor, bool drop_data);

  // These encode the dirty records, and the changes to the eviction order. Each returns true if
  // there may be more.
  bool CollectRecords(uint64_t salt, uint64_t generation, CatalogChanges& changes);
  bool CollectUsage(uint64_t salt, CatalogChanges& changes);

 private:
  IndexTables& tables_;
  BlockTable& blocks_;
  Evictor& evictor_;
};

}  // namespace datacache::internal
