#pragma once

#include <cstdint>
#include "block/catalog/catalog_file.h"
#include "block/index/disk_index.h"
#include "io/storage.h"

namespace datacache::internal {

struct RecoveryPlan {
  bool keeps_blocks = false;  // false empties the catalog and the data file
  uint32_t block_bytes = 0;
  Epochs epochs;                // to store in the header
  uint64_t max_file_bytes = 0;  // the process's limit on the size of a file
};

// Prepares a disk's files for use, and fills its empty index from the catalog, whose header has
// been read. Returns 0 or an errno value. After an error, the index is unchanged.
int Recover(const RecoveryPlan& plan, CatalogFile& catalog, File& data, IndexRecords index,
            RecoveryReport& report);

}  // namespace datacache::internal
