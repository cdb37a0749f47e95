#include "block/index/block_table.h"

#include <cassert>

namespace datacache::internal {

IndexTables::IndexTables(const BlockCacheOptions& options, const QueueShares& shares,
                         const Clock& given_clock, TextHasher hash, uint64_t first_file_number)
    : clock(given_clock),
      stamps(clock),
      files(options.block_size_bytes, hash, first_file_number),
      queues(options, shares),
      ttls(files, queues, clock),
      dirty(options.persistent),
      catalog(dirty) {}

Block* BlockTable::Find(const FileEntry& file, uint32_t block_id) {
  const auto it = file.blocks.find(block_id);
  return it != file.blocks.end() && file.IsLive() ? *it : nullptr;
}

void BlockTable::RecordUse(const BlockUse& use) {
  Block& block = *use.block;
  assert(block.pins.is_linked());
  const uint64_t stamp = tables_.stamps.NextAt(use.unix_seconds);
  block.usage_stale = true;
  if (block.queue == BlockQueue::kDisposable && use.queue != BlockQueue::kDisposable) {
    tables_.queues.Move(block, tables_.ttls.SettleQueue(block, use.queue));
    tables_.queues.Refresh(block, stamp);
  } else if (use.use == Use::kNew && !block.unread) {
    tables_.queues.Use(block, stamp);
  } else {
    tables_.queues.Refresh(block, stamp);
  }
  block.unread = false;
}

void BlockTable::Unpin(Block& block) {
  if (block.pins.Unpin()) Free(block);
}

void BlockTable::Refresh(Block& block) {
  assert(block.pins.is_linked());
  block.usage_stale = true;
  tables_.queues.Refresh(block, tables_.stamps.Next());
}

// Counts a block that is new to the index. Free undoes this.
Block& BlockTable::Adopt(Block::Owner block) {
  tables_.data.Add(*block);
  ++block->file->block_count;
  unlinked_units_ += block->data_units();
  if (block->is_inline()) {
    ++inline_count_;
    inline_cells_ += block->record().count;
  }
  return *block.release();
}

Block& BlockTable::Admit(Block::Owner block) {
  Block& admitted = Adopt(std::move(block));
  admitted.pins.TryPin();
  tables_.queues.Expect(admitted);
  return admitted;
}

void BlockTable::MarkLinked(Block& block) {
  assert(!block.pins.is_linked() && unlinked_units_ >= block.data_units());
  block.pins.Link();
  ++linked_count_;
  unlinked_units_ -= block.data_units();
  block.file->AddCachedBytes(block.length());
}

bool BlockTable::Publish(Block& block, uint32_t use_count, uint32_t age_seconds) {
  assert(block.pins.is_pinned() && block.first_cell != kNoCell);
  FileEntry& file = *block.file;
  if (!file.IsLive() || file.record.count == 0) return false;
  // The steps that can run out of memory come first, so that the block is never half linked.
  block.filled_at = static_cast<uint32_t>(SaturatingSub(tables_.clock.UnixSeconds(), age_seconds));
  const BlockQueue queue = tables_.ttls.SettleQueue(block, block.queue);
  if (file.blocks.contains(block.id)) return true;  // another writer was quicker
  file.blocks.reserve(file.blocks.size() + 1);
  tables_.catalog.AddBlockRecord(block);
  file.blocks.insert(&block);
  MarkLinked(block);
  block.unread = use_count == 0;
  block.stamp = tables_.stamps.Next();
  tables_.queues.StopExpecting(block);
  block.queue = queue;
  tables_.queues.Insert(block);
  if (use_count > 1) tables_.queues.Use(block, block.stamp);
  return true;
}

bool BlockTable::Restore(Block::Owner block) {
  if (!block->file->blocks.insert(block.get()).second) return false;
  Block& restored = Adopt(std::move(block));
  MarkLinked(restored);
  const BlockQueue queue = tables_.ttls.SettleQueue(restored, restored.queue);
  if (queue != restored.queue && queue != BlockQueue::kTtl) restored.rank = 0;
  restored.queue = queue;
  tables_.queues.Restore(restored);
  return true;
}

void BlockTable::Drop(Block& block) {
  if (!block.pins.is_linked()) return;
  tables_.queues.Remove(block);
  Unlink(block);
}

void BlockTable::Evict(Block& block, Demand demand, bool is_idle) {
  // A large file often keeps only its footer, so its set of blocks is shrunk as it empties. Drop
  // cannot do this, because its callers iterate over that set.
  if (auto& set = block.file->blocks; set.capacity() > 4 * set.size() + 4) set.shrink_to_fit();
  tables_.queues.Evict(block, demand, is_idle);
  Unlink(block);
}

void BlockTable::Unlink(Block& block) {
  assert(block.pins.is_linked() && linked_count_ > 0 && block.file->cached_bytes >= block.length());
  block.file->blocks.erase(block.id);
  --linked_count_;
  unlinked_units_ += block.data_units();
  block.file->AddCachedBytes(-int64_t{block.length()});
  tables_.catalog.RemoveBlockRecord(block);
  if (block.pins.Unlink()) Free(block);
}

void BlockTable::Free(Block& block) {
  FileEntry& file = *block.file;
  assert(!block.pins.is_linked() && !block.pins.is_pinned() && file.block_count > 0);
  if (block.first_cell != kNoCell) {  // it was admitted but never published
    tables_.catalog.FreeUnused(block.record());
    tables_.queues.StopExpecting(block);
  }
  if (block.is_inline()) {
    --inline_count_;
    inline_cells_ -= block.record().count;
  }
  unlinked_units_ -= block.data_units();
  tables_.data.Release(block, /*discard=*/!file.IsLive());
  Block::Deleter()(&block);
  --file.block_count;
  DeleteIfUnused(file);
}

void BlockTable::CloseFile(FileEntry& file) {
  assert(file.open_count > 0);
  if (--file.open_count == 0 && file.is_draft && file.IsLive()) tables_.files.Invalidate(file);
  DeleteIfUnused(file);
}

void BlockTable::Watch(FileEntry& file) {
  assert(file.IsLive() && !file.is_watched);
  ++file.open_count;
  file.is_watched = true;
}

void BlockTable::Unwatch(FileEntry& file) {
  assert(file.is_watched);
  file.is_watched = false;
  if (file.group == nullptr) swept_watched_.Remove(&file);
  CloseFile(file);
}

void BlockTable::DeleteIfUnused(FileEntry& file) {
  if (file.block_count > 0) return;
  assert(file.blocks.empty() && file.cached_bytes == 0);
  tables_.catalog.RemoveFileRecord(file);
  if (file.open_count > 0) return;
  tables_.ttls.Cancel(file);
  if (file.group != nullptr) tables_.files.Remove(file);
  delete &file;
}

bool BlockTable::Sweep() {
  for (size_t steps = 0; steps < kBlocksPerStep; ++steps) {
    FileEntry* const file = tables_.files.NextInvalidated();
    if (file == nullptr) return steps > 0;
    ++file->open_count;  // so that the entry outlives its last block
    // Resume where the last step stopped. Starting over would pass all the slots that earlier steps
    // emptied, and make a large file's sweep quadratic.
    auto it = file->blocks.find(sweep_from_id_);
    if (it == file->blocks.end()) it = file->blocks.begin();
    for (; it != file->blocks.end() && steps < kBlocksPerStep; ++steps) Drop(**it++);
    if (it != file->blocks.end()) sweep_from_id_ = (*it)->id;
    if (file->blocks.empty()) {
      tables_.catalog.RemoveFileRecord(*file);
      tables_.files.Remove(*file);
      if (file->is_watched) swept_watched_.PushBack(file);
    }
    CloseFile(*file);
  }
  return true;
}

void BlockTable::AddStats(DiskStats& stats) const {
  stats.data_capacity_bytes = OffsetOfUnit(tables_.data.units().limit());
  stats.used_bytes = OffsetOfUnit(tables_.data.block_units());
  stats.block_count = linked_count_;
  stats.file_count = tables_.catalog.file_count();
  stats.inline_count = inline_count_;
  tables_.queues.AddStats(stats);

  // The queues, the allocator and this class each keep their own accounts, which must agree.
  [[maybe_unused]] QueueStats queued;
  for (const QueueStats& queue : stats.queues) {
    queued.block_count += queue.block_count;
    queued.used_bytes += queue.used_bytes;
  }
  assert(queued.block_count == linked_count_);
  assert(queued.used_bytes + OffsetOfUnit(unlinked_units_) == stats.used_bytes);
}

}  // namespace datacache::internal
