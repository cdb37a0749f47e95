#pragma once

#include <gtest/gtest.h>

#include "base/hash.h"
#include "block/index/block_admitter.h"
#include "block/index/file_opener.h"
#include "support/fake_clock.h"

namespace datacache::internal {

// The parts of a disk's index without its lock, with room for 10 blocks under LRU.
class IndexFixture : public testing::Test {
 protected:
  static constexpr uint32_t kBlockBytes = 16 * kKiB;

  IndexFixture() {
    SetRoomFor(10);
    tables.catalog.SetReservedCells(4096);
  }

  void SetRoomFor(uint32_t block_count) {
    evictor.SetBudget({block_count * UnitsFor(kBlockBytes), 4096});
  }

  // The entry stays open, and the file table deletes it.
  FileEntry& OpenFile(const std::string& name, const FileLabels& labels = {}) {
    const FileId id{name, 1000 * uint64_t{kBlockBytes}, 1};
    return opener.Open(id, KeyOf(id, tables.files.hasher()), labels);
  }

  // Stores the blocks from `first` on.
  void Fill(FileEntry& file, uint32_t first, uint32_t count,
            BlockQueue queue = BlockQueue::kNormal) {
    for (uint32_t id = first; id < first + count; ++id) {
      Block* const block = admitter.Admit(file, id, queue).block;
      ASSERT_NE(block, nullptr);
      blocks.Publish(*block, 1, 0);
      blocks.Unpin(*block);
    }
  }

  static Block* Pin(const FileEntry& file, uint32_t block_id) {
    Block* const block = BlockTable::Find(file, block_id);
    EXPECT_TRUE(block->pins.TryPin());
    return block;
  }

  DiskStats Stats() const {
    DiskStats stats;
    blocks.AddStats(stats);
    return stats;
  }
  QueueStats StatsOf(BlockQueue queue) const { return Stats().queues[static_cast<size_t>(queue)]; }

  test::FakeClock clock;
  const BlockCacheOptions options{.block_size_bytes = kBlockBytes, .policy = EvictionPolicy::kLru};
  IndexTables tables{
      options,
      {.ttl_percent = 30, .normal_percent = 40, .index_percent = 20, .disposable_percent = 10},
      clock,
      [](std::string_view text) { return Hash64(text, 0); },
      1};
  BlockTable blocks{tables};
  Evictor evictor{tables, blocks, options};
  BlockAdmitter admitter{tables, blocks, evictor, options};
  FileOpener opener{tables, evictor};
};

}  // namespace datacache::internal
