#include "block/catalog/recovery.h"

#include <algorithm>

namespace datacache::internal {

int Recover(const RecoveryPlan& plan, CatalogFile& catalog, File& data, IndexRecords index,
            RecoveryReport& report) {
  // A new generation voids the old records first, so a crash in the middle brings none of them
  // back.
  const uint64_t generation =
      plan.keeps_blocks ? catalog.header().generation : index.snapshot().generation;
  int error = catalog.WriteHeader({0, generation, plan.block_bytes, plan.epochs});

  Mapping cells;
  uint32_t cell_count = 0;
  if (error == 0)
    error = plan.keeps_blocks ? catalog.ReadCells(cells, cell_count) : data.Truncate(0);
  // Records past the limit on a file's size could never be erased, so they are cut off.
  const uint64_t max_cell_count = SaturatingSub(plan.max_file_bytes, kFirstCellOffset) / kCellBytes;
  cell_count = static_cast<uint32_t>(std::min<uint64_t>(cell_count, max_cell_count));
  if (error == 0) error = catalog.Resize(cell_count, cell_count);

  uint64_t data_file_bytes = 0;
  if (error == 0) error = data.Size(data_file_bytes);
  if (error != 0) return error;
  report = index.Restore(
      ScanCatalog(cells.bytes().first(size_t{cell_count} * kCellBytes), catalog.salt(), generation),
      data_file_bytes);
  return 0;
}

}  // namespace datacache::internal
