#include "block/index/queue_set.h"
#include "block/index/index_fixture.h"

namespace datacache::internal {
namespace {

using QueueSetTest = IndexFixture;

TEST_F(QueueSetTest, AQueueOverItsShareGivesWayBeforeTheWritersOwn) {
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 4, BlockQueue::kNormal);
  Fill(file, 4, 6, BlockQueue::kIndex);
  const QueueSet::Choice choice = tables.queues.Choose({BlockQueue::kNormal}, clock.UnixSeconds());
  EXPECT_EQ(choice.victim, BlockTable::Find(file, 4));
  EXPECT_FALSE(choice.is_idle);
}

TEST_F(QueueSetTest, AnIdleBlockGoesFirstButNotForItsOwnQueue) {
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 1, BlockQueue::kDisposable);
  Fill(file, 1, 9, BlockQueue::kNormal);
  const auto victim_for = [&](BlockQueue writer) {
    return tables.queues.Choose({writer}, clock.UnixSeconds()).victim->id;
  };
  clock.Advance(std::chrono::minutes(59));
  EXPECT_EQ(victim_for(BlockQueue::kNormal), 1);
  clock.Advance(std::chrono::minutes(1));
  EXPECT_EQ(victim_for(BlockQueue::kNormal), 0);
  EXPECT_EQ(victim_for(BlockQueue::kDisposable), 1);
}

TEST_F(QueueSetTest, AnEvictionIsCountedUnderItsCause) {
  FileEntry& file = OpenFile("a");
  Fill(file, 0, 11, BlockQueue::kNormal);
  Fill(file, 11, 1, BlockQueue::kIndex);
  evictor.EvictOne();
  const QueueStats normal = StatsOf(BlockQueue::kNormal);
  EXPECT_EQ(normal.evicted_for_itself_bytes, kBlockBytes);
  EXPECT_EQ(normal.evicted_over_share_bytes[static_cast<size_t>(BlockQueue::kIndex)], kBlockBytes);
  EXPECT_EQ(normal.evicted_for_limit_bytes, kBlockBytes);
  EXPECT_EQ(normal.evicted_count, 3);
}

}  // namespace
}  // namespace datacache::internal
