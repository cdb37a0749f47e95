#include "block/index/block_admitter.h"

#include <absl/cleanup/cleanup.h>

#include <utility>
#include <vector>

namespace datacache::internal {

bool BlockAdmitter::FitsInline(const FileEntry& file) const {
  return file.id.size_bytes <= kMaxInlineBytes && blocks_.inline_count() < max_inline_count_ &&
         blocks_.inline_cells() < evictor_.budget().catalog_cells / 2;
}

Admission BlockAdmitter::Admit(FileEntry& file, uint32_t block_id, BlockQueue queue) {
  using Verdict = Admission::Verdict;
  if (!file.IsLive()) return {Verdict::kInvalidated};
  if (file.blocks.contains(block_id)) return {Verdict::kPresent};
  const uint32_t unit_count = UnitsFor(BlockLength(file.id.size_bytes, file.block_bytes, block_id));
  if (unit_count > evictor_.budget().data_units) return {Verdict::kNoRoom};
  if (tables_.catalog.WantedCells() > tables_.catalog.reserved_cells())
    return {Verdict::kGrowCatalog};
  // Expired blocks must be out of the TTL queue before a victim is chosen.
  if (tables_.ttls.ReviewDueFiles()) return {Verdict::kAgain};

  DataSpace& data = tables_.data;
  const Demand demand{tables_.ttls.QueueForNewBlock(file, queue)};
  Extent cleared;
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    std::vector<Extent> extents;
    extents.reserve(1);  // so that storing an allocated extent cannot fail
    if (FitsInline(file)) {
      // An inline block needs no units.
    } else if (const std::optional<Extent> whole = data.Allocate(unit_count, cleared)) {
      extents.push_back(*whole);
    } else if (data.is_discarding() || blocks_.Sweep()) {
      return {Verdict::kAgain};
    } else if (evictor_.EvictForExtent(unit_count, demand, cleared)) {
      continue;
    } else if (data.units().available() >= unit_count) {
      extents = data.AllocateScattered(unit_count);
    } else {
      return {Verdict::kNoRoom};
    }

    absl::Cleanup free_units = [&] {
      for (const Extent extent : extents) data.FreeUnused(extent);
    };
    if (Block::Owner block = NewBlockWithCells(file, block_id, extents)) {
      std::move(free_units).Cancel();
      block->queue = *demand.writer;
      return {Verdict::kAdmitted, &blocks_.Admit(std::move(block))};
    }
    std::move(free_units).Invoke();
    if (blocks_.Sweep()) return {Verdict::kAgain};
    if (!evictor_.EvictOne(demand)) return {Verdict::kNoRoom};
  }
  return {Verdict::kAgain};
}

// Also gives the file a record if it has none. Returns null if the disk has reached its limit of
// files or the catalog is full.
Block::Owner BlockAdmitter::NewBlockWithCells(FileEntry& file, uint32_t block_id,
                                              std::span<const Extent> extents) {
  CatalogSpace& catalog = tables_.catalog;
  if (file.record.count == 0 && catalog.file_count() >= max_file_count_) return nullptr;
  Block::Owner block = Block::New(file, block_id, extents);
  const std::optional<Extent> cells = catalog.Allocate(block->record().count);
  if (!cells) return nullptr;
  absl::Cleanup free_cells = [&] { catalog.FreeUnused(*cells); };
  if (file.record.count == 0 && !catalog.MoveFileRecord(file)) return nullptr;
  std::move(free_cells).Cancel();
  block->first_cell = cells->start;
  return block;
}

}  // namespace datacache::internal
