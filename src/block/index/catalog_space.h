#pragma once

#include <cstdint>
#include <optional>
#include "block/index/block.h"
#include "block/index/dirty_records.h"
#include "block/index/extent_allocator.h"

namespace datacache::internal {

// Allocates the catalog's cells to the records of files and blocks, and tells DirtyRecords of each
// change. A disk that is not persistent allocates cells too, because that bounds the memory of its
// index. Not thread-safe.
class CatalogSpace {
 public:
  explicit CatalogSpace(DirtyRecords& dirty) : dirty_(dirty) {}

  // Records may use the cells below both the budget and what the catalog file has reserved.
  void SetBudget(uint32_t cell_count);
  void SetReservedCells(uint32_t cell_count);
  uint32_t reserved_cells() const { return reserved_cells_; }
  uint32_t WantedCells() const;  // more than reserved_cells() if the file should grow

  // A block gets its cells when it is admitted, but has a record only once it is published.
  std::optional<Extent> Allocate(uint32_t cell_count);
  void FreeUnused(Extent cells) { cells_.Free(cells); }
  void AddBlockRecord(Block& block) { dirty_.Add(block.record(), &block); }
  void RemoveBlockRecord(Block& block);

  // Each gives the record new cells, and returns false if none are free. A file that has no record
  // gets one.
  bool MoveBlockRecord(Block& block);
  bool MoveFileRecord(FileEntry& file);
  void RemoveFileRecord(FileEntry& file);  // does nothing if it has none

  // Frees the cells that moved records have left, and returns whether there were any. The new
  // copies must be durable.
  bool FreeOldCopies();

  // For recovery, which finds the records in place and allocates their cells in long runs.
  void RestoreFileRecord(FileEntry& file, Extent cells);
  void AllocateAt(Extent cells);

  const ExtentAllocator& cells() const { return cells_; }
  uint32_t file_count() const { return file_count_; }  // of the files that have a record

 private:
  void ReserveErasures(uint32_t more_cells);
  void Remove(Extent record);

  DirtyRecords& dirty_;
  ExtentAllocator cells_;
  uint32_t budget_cells_ = 0;
  uint32_t reserved_cells_ = 0;
  uint32_t file_count_ = 0;
};

}  // namespace datacache::internal
