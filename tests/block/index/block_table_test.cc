// The states of a block, and the classes that move blocks between them.
#include "block/index/block_table.h"
#include "block/index/index_fixture.h"

namespace datacache::internal {
namespace {

using BlockTableTest = IndexFixture;
using BlockAdmitterTest = IndexFixture;
using EvictorTest = IndexFixture;
using TtlScheduleTest = IndexFixture;

TEST_F(BlockTableTest, ADroppedBlockKeepsItsSpaceUntilItIsUnpinned) {
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 1);
  Block* const block = Pin(file, 0);
  blocks.Drop(*block);
  EXPECT_EQ(BlockTable::Find(file, 0), nullptr);
  EXPECT_EQ(Stats().used_bytes, kBlockBytes);
  blocks.Unpin(*block);
  EXPECT_EQ(Stats().used_bytes, 0);
  EXPECT_EQ(Stats().file_count, 0);
}

TEST_F(BlockTableTest, ABlockWhoseFileIsInvalidatedWhileItIsWrittenIsNotPublished) {
  FileEntry& file = OpenFile("a");
  Block* const block = admitter.Admit(file, 0, BlockQueue::kNormal).block;
  tables.files.Invalidate(Invalidation::File("a"));
  EXPECT_FALSE(blocks.Publish(*block, 1, 0));
  blocks.Unpin(*block);
  EXPECT_EQ(Stats().block_count, 0);
  EXPECT_EQ(tables.data.TakeDiscards().size(), 1) << "its bytes must leave the volume";
}

TEST_F(BlockTableTest, EachStepOfASweepDropsABoundedNumberOfBlocks) {
  SetRoomFor(1000);
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 1000);
  tables.files.Invalidate(Invalidation::File("a"));
  EXPECT_EQ(BlockTable::Find(file, 0), nullptr);
  for (int step = 0; step < 4; ++step) {
    const uint64_t before = blocks.linked_count();
    ASSERT_TRUE(blocks.Sweep());
    EXPECT_LE(before - blocks.linked_count(), kBlocksPerStep);
  }
  EXPECT_EQ(blocks.linked_count(), 0);
  blocks.CloseFile(file);
}

TEST_F(BlockAdmitterTest, ItAnswersWhyABlockIsNotAdmitted) {
  using Verdict = Admission::Verdict;
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 1);
  EXPECT_EQ(admitter.Admit(file, 0, BlockQueue::kNormal).verdict, Verdict::kPresent);

  SetRoomFor(1);
  Block* const pinned = Pin(file, 0);
  EXPECT_EQ(admitter.Admit(file, 1, BlockQueue::kNormal).verdict, Verdict::kNoRoom);
  blocks.Unpin(*pinned);

  tables.catalog.SetReservedCells(0);
  EXPECT_EQ(admitter.Admit(file, 1, BlockQueue::kNormal).verdict, Verdict::kGrowCatalog);
  tables.files.Invalidate(Invalidation::Everything());
  EXPECT_EQ(admitter.Admit(file, 1, BlockQueue::kNormal).verdict, Verdict::kInvalidated);
}

TEST_F(EvictorTest, EarlyEvictionStartsAboveOneLevelAndStopsAtTheOther) {
  evictor.SetEarlyEviction({.enabled = true, .enter_percent = 80, .exit_percent = 50});
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 8);
  evictor.EvictEarly();
  EXPECT_EQ(blocks.linked_count(), 8);
  Fill(file, 8, 1);
  evictor.EvictEarly();
  EXPECT_EQ(blocks.linked_count(), 5);
}

TEST_F(TtlScheduleTest, EachBlockLeavesTheTtlQueueWhenItsOwnTimeIsUp) {
  FileEntry& file = OpenFile("a", {.ttl_seconds = 100});
  Fill(file, 0, 1);
  clock.Advance(std::chrono::seconds(50));
  Fill(file, 1, 1);
  for (const auto& [seconds, left] : {std::pair(49, 2U), {1, 1U}, {50, 0U}}) {
    clock.Advance(std::chrono::seconds(seconds));
    tables.ttls.ReviewDueFiles();
    EXPECT_EQ(StatsOf(BlockQueue::kTtl).block_count, left);
  }
  EXPECT_EQ(StatsOf(BlockQueue::kNormal).block_count, 2);
}

}  // namespace
}  // namespace datacache::internal
