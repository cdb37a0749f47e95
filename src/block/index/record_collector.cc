#include "block/index/record_collector.h"

#include <absl/container/inlined_vector.h>
#include <vector>

namespace datacache::internal {
namespace {

bool LiesAbove(const Block& block, uint32_t unit_limit) {
  for (size_t i = 0; i < block.extent_count; ++i) {
    if (block.extent(i).end() > unit_limit) return true;
  }
  return false;
}

// Returns the block's usage, and marks it as saved.
Usage TakeUsage(Block& block) {
  block.usage_stale = false;
  block.saved_rank = block.rank & 3;
  return {block.stamp, block.queue, block.rank};
}

void EncodeRecordOf(Block& block, RecordPlace place, std::span<std::byte> out) {
  absl::InlinedVector<Extent, 4> extents;
  for (size_t i = 0; i < block.extent_count; ++i) extents.push_back(block.extent(i));
  EncodeBlockRecord(
      {.file_number = block.file->number,
       .file_offset = block.file_offset(),
       .length = block.length(),
       .filled_at = block.filled_at,
       .extents = std::as_bytes(std::span(extents)),
       .payload = block.is_inline() ? block.inline_bytes() : std::as_bytes(block.checksums()),
       .usage = TakeUsage(block)},
      place, out);
}

}  // namespace

RecordCollector::Progress RecordCollector::RenewOutdatedRecords() {
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    FileEntry* const file = tables_.dirty.NextOutdated();
    if (file == nullptr) return Progress::kDone;
    if (!file->IsLive()) {
      tables_.dirty.ClearOutdated(*file);
    } else if (!tables_.catalog.MoveFileRecord(*file)) {
      if (tables_.dirty.has_old_copies()) return Progress::kNeedsFreeCells;
      if (!evictor_.EvictOne()) tables_.catalog.RemoveFileRecord(*file);
    }
  }
  return Progress::kMore;
}

bool RecordCollector::VacateAboveLimits(std::optional<FileKey>& cursor, bool drop_data) {
  CatalogSpace& catalog = tables_.catalog;
  const uint32_t cell_limit = catalog.cells().limit();
  const std::vector<FileEntry*> files = tables_.files.NextFiles(cursor);
  for (FileEntry* const file : files) {
    if (!file->IsLive()) continue;
    ++file->open_count;  // so that the entry outlives its last block
    const bool keeps_file = file->record.end() <= cell_limit || catalog.MoveFileRecord(*file);
    for (auto it = file->blocks.begin(); it != file->blocks.end();) {
      Block& block = **it++;
      const bool keeps_block =
          keeps_file && !(drop_data && LiesAbove(block, evictor_.budget().data_units)) &&
          (block.record().end() <= cell_limit || catalog.MoveBlockRecord(block));
      if (!keeps_block) blocks_.Drop(block);
    }
    blocks_.CloseFile(*file);
  }
  return !files.empty();
}

bool RecordCollector::CollectRecords(uint64_t salt, uint64_t generation, CatalogChanges& changes) {
  const auto add = [&](Extent record) {
    return changes.Add(OffsetOfCell(record.start), size_t{record.count} * kCellBytes);
  };
  changes.erased = tables_.dirty.TakeErased();
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    const auto next = tables_.dirty.NextToSave();
    if (!next) return false;
    const RecordPlace place{salt, next->first};
    if (Block* const* const block = std::get_if<Block*>(&next->second)) {
      EncodeRecordOf(**block, place, add((*block)->record()));
    } else if (const FileEntry* const file = std::get<FileEntry*>(next->second);
               file->IsLive() && !file->is_draft) {
      FileRecord record = file->ToRecord();
      record.generation = generation;
      record.stamp = tables_.stamps.Next();
      EncodeFileRecord(record, place, add(file->record));
    }
    tables_.dirty.PopNextToSave();
  }
  return true;
}

bool RecordCollector::CollectUsage(uint64_t salt, CatalogChanges& changes) {
  const size_t count = tables_.queues.TakeMoved(kBlocksPerStep, [&](OrderNode& node) {
    auto& block = static_cast<Block&>(node);
    if (!block.usage_stale && block.rank == block.saved_rank) return;
    if (!tables_.dirty.IsSaved(block.record())) return;
    const uint64_t offset =
        OffsetOfCell(block.first_cell) + OffsetOfUsage(block.length(), block.extent_count);
    EncodeUsage(TakeUsage(block), {salt, block.first_cell}, changes.Add(offset, kUsageBytes));
  });
  return count == kBlocksPerStep;
}

}  // namespace datacache::internal
