#include "block/index/ttl_schedule.h"

#include <algorithm>
#include <new>
#include <vector>

namespace datacache::internal {
namespace {

// A review visits all of a file's blocks, so reviews of a large file are spaced out to this rate.
constexpr size_t kReviewedBlocksPerSecond = 1024;

uint64_t ExpiryOf(uint32_t filled_at, uint32_t ttl_seconds) {
  return ttl_seconds == 0 ? 0 : uint64_t{filled_at} + ttl_seconds;
}

BlockQueue QueueFor(BlockQueue present, uint64_t expires_at, uint32_t now_seconds) {
  if (present == BlockQueue::kDisposable) return present;
  if (expires_at > now_seconds) return BlockQueue::kTtl;
  return present == BlockQueue::kTtl ? BlockQueue::kNormal : present;
}

}  // namespace

// Returns the live file's own TTL, or else its table's, or else 0.
uint32_t TtlSchedule::TtlOf(const FileEntry& file) const {
  if (file.ttl_seconds != 0) return file.ttl_seconds == kNoTtl ? 0 : file.ttl_seconds;
  const auto found = table_ttls_->find(file.group->table);
  return found != table_ttls_->end() ? found->second : 0;
}

BlockQueue TtlSchedule::QueueForNewBlock(const FileEntry& file, BlockQueue wanted) const {
  const uint32_t now = clock_.UnixSeconds();
  return QueueFor(wanted, ExpiryOf(now, TtlOf(file)), now);
}

BlockQueue TtlSchedule::SettleQueue(const Block& block, BlockQueue wanted) {
  const uint64_t expires_at = ExpiryOf(block.filled_at, TtlOf(*block.file));
  const BlockQueue queue = QueueFor(wanted, expires_at, clock_.UnixSeconds());
  if (queue == BlockQueue::kTtl) Schedule(*block.file, expires_at);
  return queue;
}

// A review that is already scheduled for an earlier time stays.
void TtlSchedule::Schedule(FileEntry& file, uint64_t at_seconds) {
  if (at_seconds >= file.review_at) return;
  try {
    schedule_.emplace(static_cast<uint32_t>(at_seconds), &file);
  } catch (const std::bad_alloc&) {
    return;  // the blocks then keep their queue until the file's next review
  }
  Cancel(file);
  file.review_at = static_cast<uint32_t>(at_seconds);
}

void TtlSchedule::Cancel(FileEntry& file) {
  if (file.review_at != kNever) schedule_.erase({std::exchange(file.review_at, kNever), &file});
}

void TtlSchedule::Review(FileEntry& file) {
  if (!file.IsLive()) return;
  const uint32_t now = clock_.UnixSeconds();
  const uint32_t ttl_seconds = TtlOf(file);
  uint64_t next_expiry = kNever;
  for (Block* const block : file.blocks) {
    const uint64_t expires_at = ExpiryOf(block->filled_at, ttl_seconds);
    const BlockQueue queue = QueueFor(block->queue, expires_at, now);
    if (queue != block->queue) queues_.Move(*block, queue);
    if (queue == BlockQueue::kTtl) next_expiry = std::min(next_expiry, expires_at);
  }
  Schedule(file, std::max(next_expiry, now + file.blocks.size() / kReviewedBlocksPerSecond));
}

bool TtlSchedule::ReviewDueFiles() {
  for (size_t work = 0; work < kBlocksPerStep;) {
    if (schedule_.empty() || schedule_.begin()->first > clock_.UnixSeconds()) return false;
    FileEntry& file = *schedule_.begin()->second;
    Cancel(file);
    Review(file);
    work += 1 + file.blocks.size();
  }
  return true;
}

bool TtlSchedule::ReviewTable(std::optional<std::string_view> table,
                              std::optional<FileKey>& cursor) {
  for (size_t work = 0; work < kBlocksPerStep; ++work) {
    const std::vector<FileEntry*> files = files_.NextFiles(cursor);
    if (files.empty()) return false;
    for (FileEntry* const file : files) {
      if (!file->IsLive() || (table && file->group->table != *table)) continue;
      Review(*file);
      work += file->blocks.size();
    }
  }
  return true;
}

}  // namespace datacache::internal
