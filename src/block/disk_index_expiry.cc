// The part of DiskIndex that moves blocks into and out of the TTL queue.
#include <algorithm>

#include "block/disk_index.h"

namespace datacache::internal {

// A review looks at all of a file's blocks, so a large file's come no more often than this allows.
constexpr size_t kReviewedBlocksPerSecond = 1024;

// Where a block of this kind belongs now. The file is looked at again when that ends.
BlockQueue DiskIndex::SettleQueue(const Block& block, BlockQueue kind) {
  const uint64_t expires_at = ExpiryBook::ExpiryOf(block.filled_at, expiry_.TtlOf(*block.file));
  const BlockQueue queue = ExpiryBook::QueueFor(kind, expires_at, clock_.UnixSeconds());
  if (queue == BlockQueue::kTtl) expiry_.Schedule(*block.file, expires_at);
  return queue;
}

void DiskIndex::ReviewFile(FileEntry& file) {
  if (!file.IsLive()) return;
  const uint32_t now = clock_.UnixSeconds();
  const uint32_t ttl_seconds = expiry_.TtlOf(file);
  uint64_t next_expiry = kNever;
  for (Block* const block : file.blocks) {
    const uint64_t expires_at = ExpiryBook::ExpiryOf(block->filled_at, ttl_seconds);
    const BlockQueue queue = ExpiryBook::QueueFor(block->queue, expires_at, now);
    if (queue != block->queue) queues_.Move(*block, queue);
    if (queue == BlockQueue::kTtl) next_expiry = std::min(next_expiry, expires_at);
  }
  expiry_.Schedule(file,
                   std::max(next_expiry, now + file.blocks.size() / kReviewedBlocksPerSecond));
}

bool DiskIndex::ReviewDueFiles() {
  for (size_t work = 0; work < kBlocksPerStep;) {
    FileEntry* const file = expiry_.TakeDue(clock_.UnixSeconds());
    if (file == nullptr) return false;
    ReviewFile(*file);
    work += 1 + file->blocks.size();
  }
  return true;
}

bool DiskIndex::ReviewTable(std::optional<std::string_view> table, std::optional<FileKey>& cursor) {
  for (size_t work = 0; work < kBlocksPerStep; ++work) {
    const std::vector<FileEntry*> files = files_.NextFiles(cursor);
    if (files.empty()) return false;
    for (FileEntry* const file : files) {
      if (!file->IsLive() || (table && file->group->table != *table)) continue;
      ReviewFile(*file);
      work += file->blocks.size();
    }
  }
  return true;
}

}  // namespace datacache::internal
