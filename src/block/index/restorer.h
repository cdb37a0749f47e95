#pragma once

#include <cstdint>
#include "block/format/catalog_scan.h"
#include "block/index/block_table.h"

namespace datacache::internal {

// What recovery had to leave out.
struct RecoveryReport {
  uint64_t damaged_count = 0;     // runs of catalog cells that hold no valid record
  uint64_t truncated_count = 0;   // blocks that lie past the end of the data file
  uint64_t wrong_size_count = 0;  // blocks that were stored under another block size
};

// Fills an index that has no blocks from the records of a catalog. A crash can leave records that
// contradict each other, and the later record then wins. The next save erases every record that is
// not restored. Otherwise such a record could be restored by a later open, after an invalidation
// that did not know of it.
RecoveryReport RestoreIndex(const CatalogScan& scan, uint64_t data_file_bytes,
                            uint32_t max_inline_count, IndexTables& tables, BlockTable& blocks);

}  // namespace datacache::internal
