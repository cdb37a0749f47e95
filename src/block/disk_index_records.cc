// The part of DiskIndex that keeps the catalog's records in step with files and blocks.
#include <algorithm>
#include <vector>

#include "block/catalog_format.h"
#include "block/disk_index.h"

namespace datacache::internal {
namespace {

// More than the largest record, so that a fresh step of the catalog always has room for one.
constexpr uint32_t kMinCatalogStepCells = 64 * kKiB / kCellBytes;
constexpr uint32_t kMaxCatalogStepCells = 16 * kMiB / kCellBytes;

bool LiesAbove(const Block& block, uint32_t unit_limit) {
  for (size_t i = 0; i < block.extent_count; ++i) {
    if (block.extent(i).end() > unit_limit) return true;
  }
  return false;
}

void MarkUsageSaved(Block& block) {
  block.usage_stale = false;
  block.saved_rank = block.rank & 3;
}

}  // namespace

void DiskIndex::ApplyLabels(FileEntry& file, const FileLabels& labels) {
  const LabelGroup& group = *file.group;
  const bool new_group = !labels.table.empty() && (!labels.only_if_unset || group.table.empty()) &&
                         (labels.table != group.table ||
                          (!labels.partition.empty() && labels.partition != group.partition));
  const bool new_ttl = labels.ttl_seconds != 0 &&
                       (!labels.only_if_unset || file.ttl_seconds == 0) &&
                       labels.ttl_seconds != file.ttl_seconds;
  if (new_group) files_.Relabel(file, labels.table, labels.partition);
  if (new_ttl) file.ttl_seconds = labels.ttl_seconds;
  if (!new_group && !new_ttl) return;
  if (!file.blocks.empty()) expiry_.Schedule(file, 0);
  RenewFileRecord(file);
}

// The open file's id or labels have changed.
void DiskIndex::RenewFileRecord(FileEntry& file) {
  if (file.record.count == 0) return;
  if (records_.IsSaved(file.record)) {
    outdated_.insert(&file);
    return;
  }
  // An unsaved record is encoded from the entry, so its cells must fit the new labels now.
  while (file.record.count != 0 && file.record.count != CellsOfFileRecord(file) &&
         !MoveFileRecord(file)) {
    if (!EvictOne()) RemoveFileRecord(file);
  }
}

// Gives the file's record new cells, or its first. False if there are none.
bool DiskIndex::MoveFileRecord(FileEntry& file) {
  const std::optional<Extent> cells = records_.cells().Allocate(CellsOfFileRecord(file));
  if (!cells) return false;
  if (file.record.count == 0) {
    records_.Add(*cells, &file);
    ++recorded_files_;
  } else {
    records_.Move(file.record, *cells, &file);
    outdated_.erase(&file);
  }
  file.record = *cells;
  return true;
}

void DiskIndex::RemoveFileRecord(FileEntry& file) {
  if (file.record.count == 0) return;
  records_.Remove(std::exchange(file.record, {}));
  outdated_.erase(&file);
  --recorded_files_;
}

void DiskIndex::SetReservedCells(uint32_t count) {
  reserved_cells_ = count;
  records_.cells().SetLimit(std::min(count, budget_.catalog_cells));
}

uint32_t DiskIndex::WantedCatalogCells() const {
  const uint32_t spare = reserved_cells_ - std::min(reserved_cells_, records_.cells().end());
  if (spare >= kMinCatalogStepCells || reserved_cells_ >= budget_.catalog_cells) {
    return reserved_cells_;
  }
  const uint32_t step =
      std::clamp(reserved_cells_ / 2, 2 * kMinCatalogStepCells, kMaxCatalogStepCells);
  return std::min(reserved_cells_ + step, budget_.catalog_cells);
}

bool DiskIndex::VacateAboveLimits(std::optional<FileKey>& cursor, bool drop_data) {
  const uint32_t cell_limit = records_.cells().limit();
  const std::vector<FileEntry*> files = files_.NextFiles(cursor);
  for (FileEntry* const file : files) {
    if (!file->IsLive()) continue;
    ++file->open_count;
    const bool keep = file->record.end() <= cell_limit || MoveFileRecord(*file);
    for (auto it = file->blocks.begin(); it != file->blocks.end();) {
      Block& block = **it++;
      const Extent record = RecordOf(block);
      if (!keep || (drop_data && LiesAbove(block, budget_.data_units))) {
        Drop(block);
      } else if (record.end() > cell_limit) {
        const std::optional<Extent> cells = records_.cells().Allocate(record.count);
        if (!cells) {
          Drop(block);
          continue;
        }
        records_.Move(record, *cells, &block);
        block.first_cell = cells->start;
      }
    }
    CloseFile(*file);
  }
  return !files.empty();
}

DiskIndex::Progress DiskIndex::RenewOutdatedRecords() {
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    if (outdated_.empty()) return Progress::kDone;
    FileEntry& file = **outdated_.begin();
    if (!file.IsLive()) {
      outdated_.erase(&file);
    } else if (!MoveFileRecord(file)) {
      if (records_.has_old_copies()) return Progress::kNeedsFreeCells;
      if (!EvictOne()) RemoveFileRecord(file);
    }
  }
  return Progress::kMore;
}

bool DiskIndex::CollectRecords(uint64_t salt, CatalogChanges& changes) {
  changes.erased = records_.TakeErased();
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    const auto next = records_.NextToSave();
    if (!next) return false;
    const RecordPlace place{salt, next->first};
    const auto add = [&](Extent record) {
      return changes.Add(OffsetOfCell(record.start), size_t{record.count} * kCellBytes);
    };
    if (Block* const* const block = std::get_if<Block*>(&next->second)) {
      EncodeBlockRecord(**block, place, add(RecordOf(**block)));
      MarkUsageSaved(**block);
    } else if (const FileEntry* const file = std::get<FileEntry*>(next->second);
               file->IsLive() && !file->is_draft) {
      EncodeFileRecord(*file, generation_, NextStamp(), place, add(file->record));
    }
  }
  return true;
}

bool DiskIndex::CollectUsage(uint64_t salt, CatalogChanges& changes) {
  const size_t count = queues_.TakeMoved(kBlocksPerStep, [&](OrderNode& node) {
    auto& block = static_cast<Block&>(node);
    if (!block.usage_stale && block.rank == block.saved_rank) return;
    if (!records_.IsSaved(RecordOf(block))) return;
    const uint64_t offset = OffsetOfCell(block.first_cell) + OffsetOfUsage(block);
    EncodeUsage(block, {salt, block.first_cell}, changes.Add(offset, kUsageBytes));
    MarkUsageSaved(block);
  });
  return count == kBlocksPerStep;
}

void DiskIndex::ForgetStoredState() {
  records_.EraseOldCopies();
  records_.TakeErased();
  for (const Extent extent : data_.TakeDiscards()) data_.Discarded(extent);
}

FileEntry* DiskIndex::RestoreFile(const FileId& id, const FileLabels& labels, uint64_t number,
                                  Extent record) {
  // A disk that comes late finds entries of the files that were opened meanwhile.
  FileEntry& file = files_.FindOrAdd(id, KeyOf(id, files_.hasher()), labels);
  if (file.record.count != 0) return nullptr;
  if (file.group->table.empty() && !labels.table.empty()) {
    files_.Relabel(file, labels.table, labels.partition);
  }
  if (file.ttl_seconds == 0) file.ttl_seconds = labels.ttl_seconds;
  if (file.group->table != labels.table || file.group->partition != labels.partition ||
      file.ttl_seconds != labels.ttl_seconds) {
    outdated_.insert(&file);
  }
  file.number = number;
  file.record = record;
  ++file.open_count;
  ++recorded_files_;
  return &file;
}

}  // namespace datacache::internal
