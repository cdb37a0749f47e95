#pragma once

#include <absl/container/btree_set.h>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include "base/os/clock.h"
#include "block/format/metadata_format.h"
#include "block/index/block.h"
#include "block/index/file_table.h"
#include "block/index/queue_set.h"

namespace datacache::internal {

// Keeps each block in the TTL queue for as long as its TTL lasts, and then moves it to the normal
// queue. To do that it reviews a file's blocks when the first of them expires. It keeps one review
// time for each file, so a TTL costs no memory per block. Not thread-safe.
class TtlSchedule {
 public:
  TtlSchedule(const FileTable& files, QueueSet& queues, const Clock& clock)
      : files_(files), queues_(queues), clock_(clock) {}

  // Blocks that are already cached change queues only when ReviewTable reaches them.
  void SetTableTtls(std::shared_ptr<const TableTtls> ttls) { table_ttls_ = std::move(ttls); }

  // The queue for a block of this live file that is filled now, and whose writer asked for
  // `wanted`.
  BlockQueue QueueForNewBlock(const FileEntry& file, BlockQueue wanted) const;

  // The same for a block that has its fill time. If the block has a TTL, its file is scheduled for
  // a review when the TTL ends.
  BlockQueue SettleQueue(const Block& block, BlockQueue wanted);

  void ReviewSoon(FileEntry& file) { Schedule(file, 0); }
  void Cancel(FileEntry& file);

  // Each does one step, and returns true if there may be more. Without a table, ReviewTable reviews
  // every file.
  bool ReviewDueFiles();
  bool ReviewTable(std::optional<std::string_view> table, std::optional<FileKey>& cursor);

 private:
  uint32_t TtlOf(const FileEntry& file) const;
  void Schedule(FileEntry& file, uint64_t at_seconds);
  void Review(FileEntry& file);

  const FileTable& files_;
  QueueSet& queues_;
  const Clock& clock_;
  std::shared_ptr<const TableTtls> table_ttls_ = std::make_shared<TableTtls>();
  absl::btree_set<std::pair<uint32_t, FileEntry*>> schedule_;  // by the time of the review
};

}  // namespace datacache::internal
