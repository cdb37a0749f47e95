// Which queue gives way to which.
#include "support/queue_fixture.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class Queues : public QueueFixture {
 protected:
  const ReadOptions as_index{.kind = DataKind::kIndex};
  const ReadOptions as_disposable{.kind = DataKind::kDisposable};
  const ReadOptions with_ttl{.ttl = 1000h};

  Queues() { options.scan.cache_index_pages = false; }

  static uint64_t BlocksFor(const std::array<uint64_t, 4>& bytes, BlockQueue writer) {
    return bytes[static_cast<size_t>(writer)] / kSmallBlock;
  }
};

TEST_F(Queues, EachKindAloneCanFillTheDisk) {
  size_t expected = 0;
  for (const ReadOptions& kind : {ReadOptions(), as_index, as_disposable, with_ttl}) {
    Open();
    ASSERT_OK(cache->Clear());
    Fill(130, kind);
    const QueueStats stats = disk().queues[expected++];
    EXPECT_EQ(stats.block_count, 100);
    EXPECT_EQ(stats.used_bytes, 100 * kSmallBlock);
    EXPECT_EQ(stats.evicted_for_itself_bytes, 30 * kSmallBlock);
    EXPECT_EQ(stats.evicted_count, 30);
  }
}

TEST_F(Queues, UnderPressureFromAllEachKeepsItsShare) {
  options.block_cache.disks[0].shares = {30, 20, 40, 10};
  Open();
  for (const ReadOptions& kind : {as_disposable, with_ttl, ReadOptions(), as_index})
    Fill(150, kind);
  const Counts shares = {20, 40, 10, 30};
  for (size_t i = 0; i < shares.size(); ++i) {
    EXPECT_NEAR(static_cast<double>(counts()[i]), static_cast<double>(shares[i]), 1) << i;
    EXPECT_EQ(disk().queues[i].share_bytes, shares[i] * kSmallBlock);
  }
}

TEST_F(Queues, ThoseOverTheirShareGiveWayInOrder) {
  Open();
  Fill(15, as_disposable);
  Fill(50);
  Fill(35, as_index);
  Fill(10, with_ttl);
  EXPECT_EQ(counts(), (Counts{50, 35, 5, 10}));
  Fill(10, with_ttl);
  EXPECT_EQ(counts(), (Counts{40, 35, 5, 20}));
  Fill(60, with_ttl);
  EXPECT_EQ(counts(), (Counts{40, 5, 5, 50}));
  EXPECT_EQ(BlocksFor(queue(BlockQueue::kDisposable).evicted_over_share_bytes, BlockQueue::kTtl),
            10);
  EXPECT_EQ(BlocksFor(queue(BlockQueue::kNormal).evicted_over_share_bytes, BlockQueue::kTtl), 10);
  EXPECT_EQ(BlocksFor(queue(BlockQueue::kIndex).evicted_over_share_bytes, BlockQueue::kTtl), 30);
  EXPECT_EQ(queue(BlockQueue::kTtl).evicted_for_itself_bytes, 30 * kSmallBlock);
}

TEST_F(Queues, IdleBlocksGoFirstEvenWithinTheirShare) {
  Open();
  Fill(5, as_disposable);
  Fill(40);
  Fill(5, as_index);
  Fill(50, with_ttl);
  const auto after = [this](std::chrono::seconds time, uint64_t fill_count) {
    clock->Advance(time);
    Fill(fill_count, with_ttl);
    return counts();
  };
  EXPECT_EQ(after(1h - 1s, 60), (Counts{40, 5, 5, 50}));
  EXPECT_EQ(after(1s, 60), (Counts{40, 5, 0, 55}));
  EXPECT_EQ(after(23h - 1s, 60), (Counts{40, 5, 0, 55}));
  EXPECT_EQ(after(1s, 60), (Counts{0, 5, 0, 95}));
  EXPECT_EQ(after(6 * 24h - 1s, 60), (Counts{0, 5, 0, 95}));
  EXPECT_EQ(after(1s, 60), (Counts{0, 0, 0, 100}));
  EXPECT_EQ(BlocksFor(queue(BlockQueue::kNormal).evicted_idle_bytes, BlockQueue::kTtl), 40);
}

TEST_F(Queues, AReadKeepsABlockFromBeingIdleAcrossARestart) {
  Open();
  const RemoteFile idle = Fill(20);
  const RemoteFile used = Fill(20);
  Fill(60, with_ttl);
  clock->Advance(23h);
  Read(used);
  Open();
  clock->Advance(2h);
  Fill(60, with_ttl);
  EXPECT_EQ(CachedBlocks(idle), 0);
  EXPECT_EQ(CachedBlocks(used), 20);
}

TEST_F(Queues, ADisposableScanTakesOnlyItsShare) {
  Open();
  Fill(100);
  Fill(300, as_disposable);
  EXPECT_EQ(counts(), (Counts{94, 0, 6, 0}));
}

TEST_F(Queues, ADisposableBlockMovesUpWhenANormalReadWantsIt) {
  Open();
  const RemoteFile file = Fill(10, as_disposable);
  Read(file, as_disposable);
  EXPECT_EQ(counts(), (Counts{0, 0, 10, 0}));
  EXPECT_EQ(ReadRange(file, 0, 4 * kSmallBlock), 0);
  Read(file, as_disposable);
  Open();
  EXPECT_EQ(counts(), (Counts{4, 0, 6, 0}));
}

TEST_F(Queues, ProtectionIsOfTheRoomThatAQueueHasNow) {
  Open();
  Fill(50, with_ttl);
  const RemoteFile hot = Fill(50);
  Read(hot);
  Fill(200);
  EXPECT_EQ(CachedBlocks(hot), 50 * 65 / 100);
}

TEST_F(Queues, InlineFilesTakeNoneOfAShare) {
  Open();
  for (uint64_t i = 0; i < 20; ++i) Read(RemoteFile(i, 10), as_index);
  Fill(150, with_ttl);
  EXPECT_EQ(counts(), (Counts{0, 20, 0, 100}));
  EXPECT_EQ(queue(BlockQueue::kIndex).used_bytes, 0);
}

TEST_F(Queues, EarlyEvictionStartsAndStopsAtItsThresholds) {
  options.block_cache.early_eviction.enabled = true;
  Open();
  const RemoteFile oldest = Fill(4);
  Fill(84);
  Maintain();
  EXPECT_EQ(disk().block_count, 88);
  Fill(1);
  Maintain();
  EXPECT_EQ(disk().block_count, 85);
  EXPECT_EQ(CachedBlocks(oldest), 0);
  EXPECT_EQ(queue(BlockQueue::kNormal).evicted_early_bytes, 4 * kSmallBlock);
  Fill(2);
  Maintain();
  EXPECT_EQ(disk().block_count, 87);
}

}  // namespace
}  // namespace datacache::test
