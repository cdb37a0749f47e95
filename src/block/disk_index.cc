// The life of files and blocks. The catalog and expiry have a file each.
#include "block/disk_index.h"

#include <algorithm>
#include <vector>

#include "block/catalog_format.h"

namespace datacache::internal {

DiskIndex::DiskIndex(const BlockCacheOptions& options, const QueueShares& shares,
                     const Clock& clock, TextHasher hash, uint64_t seed)
    : clock_(clock),
      max_file_count_(options.max_file_count),
      max_inline_count_(options.max_inline_count),
      files_(options.block_size_bytes, hash, Mix64(seed)),
      queues_(options, shares),
      records_(options.persistent),
      generation_(Mix64(seed + 1)),
      early_eviction_(options.early_eviction) {}

uint64_t DiskIndex::NextStamp() {
  last_stamp_ = StampAfter(last_stamp_, clock_.UnixSeconds());
  return last_stamp_;
}

FileEntry& DiskIndex::OpenFile(const FileId& id, FileKey key, const FileLabels& labels) {
  FileEntry& file = files_.FindOrAdd(id, key, labels);
  ++file.open_count;
  ApplyLabels(file, labels);
  return file;
}

FileEntry& DiskIndex::OpenDraft(FileKey key, const FileLabels& labels) {
  FileEntry& draft = files_.AddDraft(key, labels);
  ++draft.open_count;
  draft.ttl_seconds = labels.ttl_seconds;
  return draft;
}

void DiskIndex::NameDraft(FileEntry& draft, const FileId& id, FileKey key,
                          const FileLabels& labels) {
  if (FileEntry* const other = files_.Find(id, key)) files_.Invalidate(*other);
  ApplyLabels(draft, labels);
  files_.NameDraft(draft, id, key);
  RenewFileRecord(draft);
  expiry_.Schedule(draft, 0);  // its key has changed, so a walk for a new TTL may have passed it by
}

void DiskIndex::CloseFile(FileEntry& file) {
  if (--file.open_count == 0 && file.is_draft && file.IsLive()) files_.Invalidate(file);
  DeleteIfUnused(file);
}

void DiskIndex::DeleteIfUnused(FileEntry& file) {
  if (file.block_count > 0) return;
  RemoveFileRecord(file);
  if (file.open_count > 0) return;
  expiry_.Cancel(file);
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
    // From the table's start, each step would pass all the slots that the earlier ones emptied.
    auto it = file->blocks.find(sweep_from_id_);
    if (it == file->blocks.end()) it = file->blocks.begin();
    for (; it != file->blocks.end() && steps < kBlocksPerStep; ++steps) Drop(**it++);
    if (it != file->blocks.end()) sweep_from_id_ = (*it)->id;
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

Block* DiskIndex::Pin(const FileEntry& file, uint32_t block_id, Use use, BlockQueue queue) {
  Block* const block = Find(file, block_id);
  if (block == nullptr || block->pin_count == UINT16_MAX) return nullptr;
  ++block->pin_count;
  if (use == Use::kNone) return block;
  block->stamp = NextStamp();
  block->usage_stale = true;
  if (block->queue == BlockQueue::kDisposable && queue != BlockQueue::kDisposable) {
    queues_.Move(*block, SettleQueue(*block, queue));
  } else if (use == Use::kNew && !block->unread) {
    queues_.Use(*block);
  } else {
    queues_.Refresh(*block);
  }
  block->unread = false;
  return block;
}

void DiskIndex::Refresh(Block& block) {
  block.stamp = NextStamp();
  block.usage_stale = true;
  queues_.Refresh(block);
}

void DiskIndex::Unpin(Block& block) {
  if (--block.pin_count == 0 && !block.linked) Free(block);
}

void DiskIndex::Drop(Block& block) {
  if (!block.linked) return;
  queues_.Remove(block);
  Unlink(block);
}

void DiskIndex::Unlink(Block& block) {
  block.linked = false;
  block.file->blocks.erase(block.id);
  records_.Remove(RecordOf(block));
  block.first_cell = kNoCell;
  --block_count_;
  block.file->AddCachedBytes(-int64_t{block.length()});
  if (block.pin_count == 0) Free(block);
}

void DiskIndex::Free(Block& block) {
  FileEntry& file = *block.file;
  if (block.first_cell != kNoCell) {  // never published
    records_.cells().Free(RecordOf(block));
    queues_.StopExpecting(block);
  }
  if (block.is_inline()) {
    --inline_count_;
    inline_cells_ -= CellsOfBlockRecord(block.length(), 0);
  }
  data_.Release(block, /*discard=*/!file.IsLive());
  Block::Deleter()(&block);
  --file.block_count;
  DeleteIfUnused(file);
}

bool DiskIndex::EvictOne(Demand demand) {
  const QueueSet::Choice choice = queues_.Choose(demand, clock_.UnixSeconds());
  if (choice.victim != nullptr) Evict(*choice.victim, demand, choice.is_idle);
  return choice.victim != nullptr;
}

void DiskIndex::Evict(Block& block, Demand demand, bool is_idle) {
  // A large file often keeps just its footer. Not in Unlink, whose other callers walk this table.
  if (auto& table = block.file->blocks; table.capacity() > 4 * table.size() + 4) table.rehash(0);
  has_evicted_for_fill_ |= demand.writer.has_value();
  queues_.Evict(block, demand, is_idle);
  Unlink(block);
}

bool DiskIndex::FitsInline(const FileEntry& file) const {
  return file.id.size_bytes <= kMaxInlineBytes && inline_count_ < max_inline_count_ &&
         inline_cells_ < budget_.catalog_cells / 2;
}

DiskIndex::Admission DiskIndex::Admit(FileEntry& file, uint32_t block_id, BlockQueue queue) {
  if (!file.IsLive()) return {Verdict::kInvalidated};
  if (file.blocks.contains(block_id)) return {Verdict::kPresent};
  const uint32_t unit_count = UnitsFor(BlockLength(file.id.size_bytes, file.block_bytes, block_id));
  if (unit_count > budget_.data_units) return {Verdict::kNoRoom};
  if (WantedCatalogCells() > reserved_cells_) return {Verdict::kGrowCatalog};

  if (ReviewDueFiles()) return {Verdict::kAgain};

  const uint32_t now = clock_.UnixSeconds();
  const Demand demand{
      ExpiryBook::QueueFor(queue, ExpiryBook::ExpiryOf(now, expiry_.TtlOf(file)), now)};
  Extent cleared;
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    std::vector<Extent> extents;
    if (FitsInline(file)) {
      // needs none
    } else if (const std::optional<Extent> whole = data_.Allocate(unit_count, cleared)) {
      extents = {*whole};
    } else if (data_.is_discarding() || Sweep()) {
      return {Verdict::kAgain};
    } else if (EvictForHole(unit_count, demand, cleared)) {
      continue;
    } else if (data_.units().available() >= unit_count) {
      extents = data_.units().AllocateScattered(unit_count);
    } else {
      return {Verdict::kNoRoom};
    }

    if (Block* const block = Place(file, block_id, extents)) {
      block->queue = *demand.writer;
      queues_.Expect(*block);
      return {Verdict::kAdmitted, block};
    }
    for (const Extent extent : extents) data_.units().Free(extent);
    if (Sweep()) return {Verdict::kAgain};
    if (!EvictOne(demand)) return {Verdict::kNoRoom};
  }
  return {Verdict::kAgain};
}

// False if evicting is no longer the way to make room for this many units.
bool DiskIndex::EvictForHole(uint32_t unit_count, Demand demand, Extent& cleared) {
  const DataSpace::Stage stage = data_.StageFor(unit_count);
  if (stage == DataSpace::Stage::kEvictInOrder) return EvictOne(demand);
  if (stage == DataSpace::Stage::kScatter) return false;
  const QueueSet::Choice choice = queues_.Choose(demand, clock_.UnixSeconds());
  if (choice.victim == nullptr) return false;
  const DataSpace::Clearing clearing = data_.ClearingAround(*choice.victim, unit_count);
  for (Block* const block : clearing.blocks) Evict(*block, demand, choice.is_idle);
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

bool DiskIndex::Publish(Block& block, uint32_t use_count, uint32_t age_seconds) {
  FileEntry& file = *block.file;
  if (!file.IsLive() || file.record.count == 0) return false;
  if (!file.blocks.insert(&block).second) return true;
  block.linked = true;
  block.unread = use_count == 0;
  block.stamp = NextStamp();
  block.filled_at = static_cast<uint32_t>(SaturatingSub(clock_.UnixSeconds(), age_seconds));
  ++block_count_;
  file.AddCachedBytes(block.length());
  queues_.StopExpecting(block);
  block.queue = SettleQueue(block, block.queue);
  queues_.Insert(block);
  if (use_count > 1) queues_.Use(block);
  records_.Add(RecordOf(block), &block);
  return true;
}

void DiskIndex::SetBudget(Budget budget) {
  budget_ = budget;
  data_.units().SetLimit(budget.data_units);
  queues_.SetCapacity(budget.data_units);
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

bool DiskIndex::EvictEarly() {
  const auto is_above = [this](uint32_t percent) {
    return early_eviction_.enabled && data_.block_units() > PercentOf(budget_.data_units, percent);
  };
  is_evicting_early_ |= is_above(early_eviction_.enter_percent);
  for (size_t steps = 0; steps < kBlocksPerStep && is_evicting_early_; ++steps) {
    is_evicting_early_ = is_above(early_eviction_.exit_percent) && EvictOne({.is_early = true});
  }
  return is_evicting_early_;
}

bool DiskIndex::HasBeenFull() {
  const uint32_t full_percent = early_eviction_.enabled ? early_eviction_.exit_percent : 100;
  return std::exchange(has_evicted_for_fill_, false) ||
         uint64_t{data_.block_units()} + UnitsFor(files_.block_bytes()) >
             PercentOf(budget_.data_units, full_percent);
}

bool DiskIndex::RestoreBlock(Block::Owner block) {
  if (block->is_inline() && inline_count_ >= max_inline_count_) return false;
  if (!block->file->blocks.insert(block.get()).second) return false;
  Block& restored = *block.release();
  restored.linked = true;
  ++restored.file->block_count;
  restored.file->AddCachedBytes(restored.length());
  ++block_count_;
  if (restored.is_inline()) {
    ++inline_count_;
    inline_cells_ += RecordOf(restored).count;
  }
  data_.Add(restored);
  const BlockQueue queue = SettleQueue(restored, restored.queue);
  if (queue != restored.queue && queue != BlockQueue::kTtl) restored.rank = 0;
  restored.queue = queue;
  queues_.Restore(restored);
  return true;
}

void DiskIndex::AdvanceStampsTo(uint64_t stamp) { last_stamp_ = std::max(last_stamp_, stamp); }

void DiskIndex::AddStats(DiskStats& stats) const {
  stats.data_capacity_bytes = OffsetOfUnit(budget_.data_units);
  stats.used_bytes = OffsetOfUnit(data_.block_units());
  stats.block_count = block_count_;
  stats.file_count = recorded_files_;
  stats.inline_count = inline_count_;
  queues_.AddStats(stats);
}

}  // namespace datacache::internal
