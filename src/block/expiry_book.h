#pragma once

#include <absl/container/btree_set.h>

#include <cstdint>
#include <memory>
#include <utility>

#include "block/block.h"
#include "block/table_ttls.h"

namespace datacache::internal {

// Knows how long blocks live, and when each file's blocks must next be looked at for that. It keeps
// one time per file, so that a TTL costs a block no memory. Not thread-safe.
class ExpiryBook {
 public:
  void SetTableTtls(std::shared_ptr<const TableTtls> ttls) { table_ttls_ = std::move(ttls); }

  // The live file's own TTL, else its table's. 0: none.
  uint32_t TtlOf(const FileEntry& file) const {
    if (file.ttl_seconds != 0) return file.ttl_seconds == kNoTtl ? 0 : file.ttl_seconds;
    const auto found = table_ttls_->find(file.group->table);
    return found != table_ttls_->end() ? found->second : 0;
  }

  static BlockQueue QueueFor(BlockQueue present, uint64_t expires_at, uint32_t now_seconds) {
    if (present == BlockQueue::kDisposable) return present;
    if (expires_at > now_seconds) return BlockQueue::kTtl;
    return present == BlockQueue::kTtl ? BlockQueue::kNormal : present;
  }

  static uint64_t ExpiryOf(uint32_t filled_at, uint32_t ttl_seconds) {
    return ttl_seconds == 0 ? 0 : uint64_t{filled_at} + ttl_seconds;
  }

  // The file is due at that time, or sooner if it was already.
  void Schedule(FileEntry& file, uint64_t at_seconds) {
    if (at_seconds >= file.review_at) return;
    Cancel(file);
    file.review_at = static_cast<uint32_t>(at_seconds);
    schedule_.emplace(file.review_at, &file);
  }

  void Cancel(FileEntry& file) {
    if (file.review_at != kNever) schedule_.erase({std::exchange(file.review_at, kNever), &file});
  }

  FileEntry* TakeDue(uint32_t now_seconds) {
    if (schedule_.empty() || schedule_.begin()->first > now_seconds) return nullptr;
    FileEntry* const file = schedule_.begin()->second;
    Cancel(*file);
    return file;
  }

 private:
  std::shared_ptr<const TableTtls> table_ttls_ = std::make_shared<TableTtls>();
  absl::btree_set<std::pair<uint32_t, FileEntry*>> schedule_;
};

}  // namespace datacache::internal
