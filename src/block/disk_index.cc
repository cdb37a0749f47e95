// The life of files and blocks. disk_index_records.cc has the part that serves the catalog.
#include "block/disk_index.h"

#include <algorithm>
#include <vector>

#include "block/catalog_format.h"

namespace datacache::internal {

// A stamp is Unix seconds above these bits and a counter within them, so it gives both the order of
// uses and, unless the clock went back, their time.
constexpr int kStampCounterBits = 28;

DiskIndex::DiskIndex(const BlockCacheOptions& options, const Clock& clock, TextHasher hash,
                     uint64_t seed)
    : clock_(clock),
      max_file_count_(options.max_file_count),
      max_inline_count_(options.max_inline_count),
      files_(options.block_size_bytes, hash, Mix64(seed)),
      order_(NewEvictionOrder(options.policy, options.protected_percent)),
      records_(options.persistent),
      generation_(Mix64(seed + 1)) {}

uint64_t DiskIndex::NextStamp() {
  last_stamp_ = std::max(last_stamp_ + 1, uint64_t{clock_.UnixSeconds()} << kStampCounterBits);
  return last_stamp_;
}

FileEntry& DiskIndex::OpenFile(const FileId& id, FileKey key, const FileLabels& labels) {
  FileEntry& file = files_.FindOrAdd(id, key, labels);
  ++file.open_count;
  ApplyLabels(file, labels);
  return file;
}

void DiskIndex::CloseFile(FileEntry& file) {
  --file.open_count;
  DeleteIfUnused(file);
}

void DiskIndex::DeleteIfUnused(FileEntry& file) {
  if (file.block_count > 0) return;
  RemoveFileRecord(file);
  if (file.open_count > 0) return;
  if (file.group != nullptr) files_.Remove(file);
  delete &file;
}

void DiskIndex::Invalidate(const Invalidation& what) {
  files_.Invalidate(what);
  if (what.scope == Invalidation::Scope::kEverything)
    generation_ = Mix64(generation_ + NextStamp());
}

bool DiskIndex::Sweep() {
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    FileEntry* const file = files_.NextInvalidated();
    if (file == nullptr) return steps > 0;
    ++file->open_count;
    for (auto it = file->blocks.begin(); it != file->blocks.end() && steps < kBlocksPerStep;
         ++steps) {
      Drop(**it++);
    }
    if (file->blocks.empty()) {
      RemoveFileRecord(*file);
      files_.Remove(*file);
    }
    CloseFile(*file);
  }
  return true;
}

Block* DiskIndex::Find(const FileEntry& file, uint32_t block_id) {
  const auto it = file.blocks.find(block_id);
  return it != file.blocks.end() && file.IsLive() ? *it : nullptr;
}

Block* DiskIndex::Pin(const FileEntry& file, uint32_t block_id, Use use) {
  Block* const block = Find(file, block_id);
  if (block == nullptr || block->pin_count == UINT16_MAX) return nullptr;
  ++block->pin_count;
  if (use == Use::kNone) return block;
  block->stamp = NextStamp();
  block->usage_stale = true;
  if (use == Use::kNew && !block->unread) {
    order_->Use(*block);
  } else {
    order_->Refresh(*block);
  }
  block->unread = false;
  return block;
}

void DiskIndex::Unpin(Block& block) {
  if (--block.pin_count == 0 && !block.linked) Free(block);
}

void DiskIndex::Drop(Block& block) {
  if (!block.linked) return;
  block.linked = false;
  block.file->blocks.erase(block.id);
  order_->Remove(block);
  records_.Remove(RecordOf(block));
  block.first_cell = kNoCell;
  --block_count_;
  if (block.pin_count == 0) Free(block);
}

void DiskIndex::Free(Block& block) {
  FileEntry& file = *block.file;
  if (block.first_cell != kNoCell) records_.cells().Free(RecordOf(block));  // never published
  if (block.is_inline()) {
    --inline_count_;
    inline_cells_ -= CellsOfBlockRecord(block.length(), 0);
  }
  data_.Release(block, /*discard=*/!file.IsLive());
  Block::Deleter()(&block);
  --file.block_count;
  DeleteIfUnused(file);
}

bool DiskIndex::EvictOne() {
  OrderNode* const victim = order_->Victim();
  if (victim == nullptr) return false;
  Evict(static_cast<Block&>(*victim));
  return true;
}

void DiskIndex::Evict(Block& block) {
  ++evicted_count_;
  Drop(block);
}

bool DiskIndex::FitsInline(const FileEntry& file) const {
  return file.id.size_bytes <= kMaxInlineBytes && inline_count_ < max_inline_count_ &&
         inline_cells_ < budget_.catalog_cells / 2;
}

DiskIndex::Admission DiskIndex::Admit(FileEntry& file, uint32_t block_id, Queue queue) {
  if (!file.IsLive()) return {Verdict::kInvalidated};
  if (file.blocks.contains(block_id)) return {Verdict::kPresent};
  const uint32_t unit_count = UnitsFor(BlockLength(file.id.size_bytes, file.block_bytes, block_id));
  if (unit_count > budget_.data_units) return {Verdict::kNoRoom};
  if (WantedCatalogCells() > reserved_cells_) return {Verdict::kGrowCatalog};

  Extent cleared;
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    std::vector<Extent> extents;
    if (FitsInline(file)) {
      // needs none
    } else if (const std::optional<Extent> whole = data_.Allocate(unit_count, cleared)) {
      extents = {*whole};
    } else if (data_.is_discarding() || Sweep()) {
      return {Verdict::kAgain};
    } else if (EvictForHole(unit_count, cleared)) {
      continue;
    } else if (data_.units().available() >= unit_count) {
      extents = data_.units().AllocateScattered(unit_count);
    } else {
      return {Verdict::kNoRoom};
    }

    if (Block* const block = Place(file, block_id, extents)) {
      block->queue = queue;
      return {Verdict::kAdmitted, block};
    }
    for (const Extent extent : extents) data_.units().Free(extent);
    if (Sweep()) return {Verdict::kAgain};
    if (!EvictOne()) return {Verdict::kNoRoom};
  }
  return {Verdict::kAgain};
}

// False if evicting is no longer the way to make room for this many units.
bool DiskIndex::EvictForHole(uint32_t unit_count, Extent& cleared) {
  const DataSpace::Stage stage = data_.StageFor(unit_count);
  if (stage == DataSpace::Stage::kEvictInOrder) return EvictOne();
  OrderNode* const victim =
      stage == DataSpace::Stage::kEvictNeighbours ? order_->Victim() : nullptr;
  if (victim == nullptr) return false;
  const DataSpace::Clearing clearing =
      data_.ClearingAround(static_cast<Block&>(*victim), unit_count);
  for (Block* const block : clearing.blocks) Evict(*block);
  cleared = clearing.room;
  return !clearing.blocks.empty();
}

// Null if the file table or the catalog is full.
Block* DiskIndex::Place(FileEntry& file, uint32_t block_id, std::span<const Extent> extents) {
  if (file.record.count == 0 && recorded_files_ >= max_file_count_) return nullptr;
  Block::Owner block = Block::New(file, block_id, extents);
  const std::optional<Extent> record = records_.cells().Allocate(RecordOf(*block).count);
  if (!record) return nullptr;
  if (file.record.count == 0 && !MoveFileRecord(file)) {
    records_.cells().Free(*record);
    return nullptr;
  }
  block->first_cell = record->start;
  block->pin_count = 1;
  data_.Add(*block);
  ++file.block_count;
  if (block->is_inline()) {
    ++inline_count_;
    inline_cells_ += record->count;
  }
  return block.release();
}

bool DiskIndex::Publish(Block& block, uint32_t use_count) {
  FileEntry& file = *block.file;
  if (!file.IsLive() || file.record.count == 0) return false;
  if (!file.blocks.insert(&block).second) return true;
  block.linked = true;
  block.unread = use_count == 0;
  block.stamp = NextStamp();
  block.filled_at = clock_.UnixSeconds();
  ++block_count_;
  order_->Insert(block);
  if (use_count > 1) order_->Use(block);
  records_.Add(RecordOf(block), &block);
  return true;
}

void DiskIndex::SetBudget(Budget budget) {
  budget_ = budget;
  data_.units().SetLimit(budget.data_units);
  order_->SetCapacity(budget.data_units);
  SetReservedCells(reserved_cells_);
}

bool DiskIndex::EvictExcess() {
  // Records above the catalog's limit need holes below it to move to.
  const ExtentAllocator& cells = records_.cells();
  const auto has_excess = [&] {
    return data_.block_units() > budget_.data_units || recorded_files_ > max_file_count_ ||
           (cells.end() > cells.limit() && cells.used() > cells.limit() / 8 * 7);
  };
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    if (!has_excess()) return false;
    if (Sweep()) return true;
    if (!EvictOne()) return false;
  }
  return true;
}

bool DiskIndex::RestoreBlock(Block::Owner block) {
  if (block->is_inline() && inline_count_ >= max_inline_count_) return false;
  if (!block->file->blocks.insert(block.get()).second) return false;
  Block& restored = *block.release();
  restored.linked = true;
  ++restored.file->block_count;
  ++block_count_;
  if (restored.is_inline()) {
    ++inline_count_;
    inline_cells_ += RecordOf(restored).count;
  }
  data_.Add(restored);
  order_->Restore(restored);
  return true;
}

void DiskIndex::AdvanceStampsTo(uint64_t stamp) { last_stamp_ = std::max(last_stamp_, stamp); }

void DiskIndex::AddStats(DiskStats& stats) const {
  stats.data_capacity_bytes = OffsetOfUnit(budget_.data_units);
  stats.used_bytes = OffsetOfUnit(data_.block_units());
  stats.block_count = block_count_;
  stats.file_count = recorded_files_;
  stats.inline_count = inline_count_;
  stats.evicted_count = evicted_count_;
}

}  // namespace datacache::internal
