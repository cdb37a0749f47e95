#include "block/index/catalog_space.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <cassert>
#include <utility>

namespace datacache::internal {

// The catalog file grows in steps. The smallest step is larger than any record, so there is always
// room for a record after a step.
constexpr uint32_t kMinCatalogStepCells = 64 * kKiB / kCellBytes;
constexpr uint32_t kMaxCatalogStepCells = 16 * kMiB / kCellBytes;

void CatalogSpace::SetBudget(uint32_t cell_count) {
  budget_cells_ = cell_count;
  cells_.SetLimit(std::min(reserved_cells_, budget_cells_));
}

void CatalogSpace::SetReservedCells(uint32_t cell_count) {
  reserved_cells_ = cell_count;
  cells_.SetLimit(std::min(reserved_cells_, budget_cells_));
}

uint32_t CatalogSpace::WantedCells() const {
  const uint32_t spare = reserved_cells_ - std::min(reserved_cells_, cells_.end());
  if (spare >= kMinCatalogStepCells || reserved_cells_ >= budget_cells_) return reserved_cells_;
  const uint32_t step =
      std::clamp(reserved_cells_ / 2, 2 * kMinCatalogStepCells, kMaxCatalogStepCells);
  return std::min(reserved_cells_ + step, budget_cells_);
}

// Blocks are dropped in destructors, where nothing may fail. So the room to erase each record is
// reserved when it gets its cells. Every record has at least two cells.
void CatalogSpace::ReserveErasures(uint32_t more_cells) {
  dirty_.ReserveErasures((size_t{cells_.used()} + more_cells) / 2);
}

std::optional<Extent> CatalogSpace::Allocate(uint32_t cell_count) {
  ReserveErasures(cell_count);
  return cells_.Allocate(cell_count);
}

void CatalogSpace::AllocateAt(Extent cells) {
  ReserveErasures(cells.count);
  cells_.AllocateAt(cells);
}

void CatalogSpace::Remove(Extent record) {
  dirty_.Remove(record);
  cells_.Free(record);
}

void CatalogSpace::RemoveBlockRecord(Block& block) {
  assert(block.first_cell != kNoCell);
  const Extent record = block.record();
  block.first_cell = kNoCell;
  Remove(record);
}

bool CatalogSpace::MoveBlockRecord(Block& block) {
  const Extent from = block.record();
  const std::optional<Extent> to = Allocate(from.count);
  if (!to) return false;
  if (dirty_.Move(from, *to, &block)) cells_.Free(from);
  block.first_cell = to->start;
  return true;
}

bool CatalogSpace::MoveFileRecord(FileEntry& file) {
  const std::optional<Extent> to = Allocate(CellsOfFileRecord(file.ToRecord()));
  if (!to) return false;
  absl::Cleanup undo = [&] { cells_.Free(*to); };
  if (file.record.count == 0) {
    dirty_.Add(*to, &file);
    ++file_count_;
  } else {
    if (dirty_.Move(file.record, *to, &file)) cells_.Free(file.record);
    dirty_.ClearOutdated(file);
  }
  std::move(undo).Cancel();
  file.record = *to;
  return true;
}

void CatalogSpace::RemoveFileRecord(FileEntry& file) {
  if (file.record.count == 0) return;
  assert(file_count_ > 0);
  Remove(std::exchange(file.record, {}));
  dirty_.ClearOutdated(file);
  --file_count_;
}

bool CatalogSpace::FreeOldCopies() {
  const std::vector<Extent> copies = dirty_.EraseOldCopies();
  for (const Extent copy : copies) cells_.Free(copy);
  return !copies.empty();
}

void CatalogSpace::RestoreFileRecord(FileEntry& file, Extent cells) {
  assert(file.record.count == 0);
  file.record = cells;
  ++file_count_;
}

}  // namespace datacache::internal
