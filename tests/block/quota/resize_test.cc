// Quotas that change while the cache runs, by hand and by themselves.
#include <atomic>
#include <cerrno>
#include <fstream>
#include <future>

#include "block/disk/environment.h"
#include "block/format/budget.h"
#include "block/format/geometry.h"
#include "support/cache_fixture.h"
#include "support/child_process.h"
#include "support/concurrency.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class Resize : public CacheFixture {
 protected:
  void After(std::chrono::seconds time) {
    clock->Advance(time);
    Maintain();
  }

  void SetVolumeUse(uint64_t percent) { sim->SetVolume({1, MiB(100), MiB(100 - percent)}); }

  // For a child: a real volume of 32 MiB, with a clock and a maintenance that the test drives.
  bool MountSmallVolume() {
    environment().clock = clock = std::make_shared<FakeClock>();
    environment().maintenance_period = {};
    options.block_cache.disks = {{directory.path() / "cache"}};
    return MountPrivately("tmpfs", directory.path(), "size=32m");
  }

  uint64_t VolumePercent() const {
    const std::filesystem::space_info space = std::filesystem::space(directory.path());
    return 100 - space.available * 100 / space.capacity;
  }
};

TEST_F(Resize, AShrinkKeepsTheHottestBlocksAndReturnsTheSpace) {
  Open();
  Read(RemoteFile(1, MiB(12)));
  const RemoteFile hot(2, MiB(2));  // at the far end of the data file
  for (int i = 0; i < 2; ++i) Read(hot);
  Read(RemoteFile(3, MiB(1)));
  ASSERT_OK(cache->Flush());
  ASSERT_GT(AllocatedBytes(directory.path()), MiB(15));

  ASSERT_OK(blocks().SetCapacity(0, MiB(4)));
  EXPECT_LE(AllocatedBytes(directory.path()), MiB(4));
  EXPECT_EQ(Read(hot), 0);
  EXPECT_GE(disk().queues[0].evicted_for_limit_bytes, MiB(11));
  Read(RemoteFile(4, MiB(8)));
  EXPECT_LE(AllocatedBytes(directory.path()), MiB(4));

  ASSERT_OK(blocks().SetCapacity(0, MiB(32)));
  Read(RemoteFile(5, MiB(24)));
  EXPECT_EQ(Read(RemoteFile(5, MiB(24))) + Read(hot), 0);
  EXPECT_EQ(cache->options().block_cache.disks[0].capacity_bytes, MiB(32));
}

TEST_F(Resize, MemoryGoesDownToZeroAndUpAgain) {
  options.block_cache.disks = {};
  options.block_cache.memory_capacity_bytes = MiB(8);
  Open();
  const RemoteFile file(1, MiB(4));
  const Bytes page(1000);
  Options changed = cache->options();
  for (const uint64_t bytes : {MiB(8), MiB(0), MiB(64)}) {
    changed.block_cache.memory_capacity_bytes = changed.page_cache.capacity_bytes = bytes;
    ASSERT_OK(cache->SetOptions(changed));
    EXPECT_EQ(disk().used_bytes, 0);
    Read(file);
    EXPECT_EQ(Read(file) == 0, bytes > 0);
    EXPECT_EQ(cache->page_cache().Insert("key", page).cached(), bytes > 0);
  }
}

TEST_F(Resize, OfTwoCachesOnAVolumeOneShrinksToZeroUnderReadsAndGrows) {
  RunInChild([this] {
    if (!MountSmallVolume()) GTEST_SKIP();
    options.block_cache.disks[0].capacity_bytes = MiB(24);
    Open();
    const RemoteFile file(1, MiB(20));
    Read(file);
    const auto other =
        ValueOf(BlockCache::Open({.disks = {{directory.path() / "other", MiB(28)}}}));
    {
      std::atomic<uint64_t> read_count = 0;
      const std::jthread reader([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) ReadRange(file, read_count++ * 99'991 % MiB(19), KiB(200));
      });
      ASSERT_TRUE(Eventually([&] { return read_count > 10; }));
      ASSERT_OK(blocks().SetCapacity(0, 0));
    }
    EXPECT_LE(AllocatedBytes(directory.path() / "cache"), internal::kDiskOverheadBytes);
    for (uint64_t id = 0; id < 100; ++id) {
      ASSERT_OK(other->Write({RemoteFile(2, MiB(25)).id, id}, Pattern(2, id * KiB(256), KiB(256))));
    }
    ASSERT_OK(other->SetCapacity(0, MiB(4)));
    ASSERT_OK(blocks().SetCapacity(0, MiB(24)));
    Read(file);
    EXPECT_EQ(Read(file), 0);
    Close();
  });
}

TEST_F(Resize, HitsAreServedWhileASlowDiskIsClearedOrShrunk) {
  Simulate();
  for (const bool clears : {false, true}) {
    Open();
    const RemoteFile hot(1, 4 * kBlock);
    for (int i = 0; i < 2; ++i) Read(hot);
    Read(RemoteFile(2, MiB(3)), {.table = "large"});
    Event is_stalled;
    Event may_go_on;
    sim->Intercept([&](const SimCall& call) {
      if (call.op == SimOp::kDiscard) {
        is_stalled.Set();
        may_go_on.Wait();
      }
      return 0;
    });
    std::jthread worker([&] {
      EXPECT_OK(clears ? cache->InvalidateTable("large") : blocks().SetCapacity(0, MiB(1)));
    });
    is_stalled.Wait();
    EXPECT_EQ(Read(hot), 0);
    may_go_on.Set();
    worker.join();
    sim->Intercept({});
  }
}

TEST_F(Resize, AShrinkWaitsForTheBlocksThatAreBeingWrittenOrRead) {
  Simulate();
  for (const SimOp stalled : {SimOp::kWrite, SimOp::kRead}) {
    Open();
    const RemoteFile file(1, kBlock);
    if (stalled == SimOp::kRead) Read(file);
    Event is_stalled;
    Event may_go_on;
    std::atomic<uint64_t> discarded_bytes = 0;
    sim->Intercept([&](const SimCall& call) {
      if (call.op == SimOp::kDiscard) discarded_bytes += call.size_bytes;
      if (call.op == stalled && call.is_data) {
        is_stalled.Set();
        may_go_on.Wait();
      }
      return 0;
    });
    std::jthread reader([&] { Read(file); });
    is_stalled.Wait();
    const std::future<void> shrink = std::async(std::launch::async, [&] {
      EXPECT_OK(blocks().SetCapacity(0, 0));
      EXPECT_EQ(disk().used_bytes, 0);
      EXPECT_GE(discarded_bytes, kBlock);
    });
    EXPECT_EQ(shrink.wait_for(50ms), std::future_status::timeout);
    may_go_on.Set();
    shrink.wait();
    reader.join();
    sim->Intercept({});
  }
}

TEST_F(Resize, AHoleThatCouldNotBePunchedDoesNotStopTheNext) {
  Simulate();
  Open();
  std::atomic<int> try_count = 0;
  sim->Intercept([&](const SimCall& call) {
    return call.op == SimOp::kDiscard && try_count++ == 0 ? EIO : 0;
  });
  for (const int expected : {1, 2}) {
    const RemoteFile file(1, kBlock);
    Read(file);
    EXPECT_OK(cache->Invalidate(file.id.name));
    EXPECT_EQ(try_count, expected);
  }
  sim->Intercept({});
}

TEST_F(Resize, ARefusedChangeChangesNothing) {
  Open();
  Options changed = cache->options();
  changed.page_cache.capacity_bytes = MiB(1);
  changed.scan.fill = Fill::kNone;
  changed.block_cache.disks[0].capacity_bytes = 100;
  EXPECT_TRUE(HasCode(cache->SetOptions(changed), StatusCode::kInvalidArgument, "too little"));
  changed.block_cache.disks[0].capacity_bytes = MiB(1);
  changed.block_cache.direct_io = true;
  EXPECT_TRUE(HasCode(cache->SetOptions(changed), StatusCode::kNeedsRestart, "direct_io"));
  EXPECT_TRUE(HasCode(blocks().SetCapacity(1, MiB(1)), StatusCode::kInvalidArgument, "no disk 1"));
  EXPECT_EQ(disk().capacity_bytes, MiB(16));
  EXPECT_EQ(cache->page_cache().stats().capacity_bytes, MiB(16));
  EXPECT_EQ(cache->options().scan.fill, Fill::kSync);
}

TEST_F(Resize, AnotherWriterMakesTheCacheGiveSpaceBackUntilItIsGone) {
  RunInChild([this] {
    if (!MountSmallVolume()) GTEST_SKIP();
    Open();
    const RemoteFile hot(1, MiB(2));
    for (int i = 0; i < 2; ++i) Read(hot);
    Read(RemoteFile(2, MiB(30)));
    After(10s);
    const uint64_t first_quota = disk().capacity_bytes;
    EXPECT_NEAR(static_cast<double>(VolumePercent()), 79, 2);

    // It takes all that is free, twice.
    std::ofstream other(directory.path() / "other");
    for (int i = 0; i < 2; ++i) {
      other.clear();
      other << std::string(MiB(8), 'x') << std::flush;
      ASSERT_EQ(VolumePercent(), 100);
      After(10s);
      EXPECT_NEAR(static_cast<double>(VolumePercent()), 79, 2);
    }
    EXPECT_LT(disk().capacity_bytes, first_quota * 6 / 10);
    EXPECT_EQ(Read(hot), 0);

    other.close();
    std::filesystem::remove(directory.path() / "other");
    After(10s);
    After(7190s);
    EXPECT_LT(disk().capacity_bytes, first_quota * 6 / 10);
    After(10s);
    EXPECT_GT(disk().capacity_bytes, first_quota * 98 / 100);
    Read(RemoteFile(3, MiB(30)));
    EXPECT_NEAR(static_cast<double>(VolumePercent()), 79, 2);
    Close();
  });
}

// The simulated volume does not count our own files.
TEST_F(Resize, AnAutomaticQuotaGrowsOnlyAfterALongLullWithTheCacheFull) {
  Simulate();
  options.block_cache.disks = {{"a"}};
  SetVolumeUse(75);
  Open();
  SetVolumeUse(50);
  After(10s);
  After(3h);
  EXPECT_EQ(disk().capacity_bytes, MiB(5)) << "it is not full";
  SetVolumeUse(60);
  Read(RemoteFile(1, MiB(6)));
  After(10s);
  SetVolumeUse(50);
  After(10s);
  After(1h);
  EXPECT_EQ(disk().capacity_bytes, MiB(5)) << "the lull was broken";
  After(1h);
  EXPECT_EQ(disk().capacity_bytes, MiB(30));
}

TEST_F(Resize, AGivenSizeFollowsTheVolumeOnlyIfAskedAndNeverGrowsPastItself) {
  Simulate();
  options.block_cache.disks = {{"a", MiB(8)}, {.path = "b", .capacity_percent = 12.5}};
  SetVolumeUse(95);
  Open();
  After(10s);
  EXPECT_EQ(disk(0).capacity_bytes + disk(1).capacity_bytes, KiB(8192 + 12800));

  BlockCacheOptions changed = blocks().options();
  changed.auto_quota.enabled = true;
  ASSERT_OK(blocks().SetOptions(changed));
  After(10s);
  EXPECT_EQ(disk(0).capacity_bytes + disk(1).capacity_bytes, 0);
  EXPECT_TRUE(Logged("holds nothing"));
  SetVolumeUse(60 - 1);
  After(10s);
  After(2h);
  EXPECT_EQ(disk(0).capacity_bytes, MiB(8));
  EXPECT_EQ(disk(1).capacity_bytes, MiB(21) / 2);
}

TEST_F(Resize, ADiskThatComesLateJoinsMemoryWithoutClearingIt) {
  Simulate();
  options.block_cache.disks.push_back(
      {.path = "fast", .capacity_bytes = MiB(4), .in_memory = true});
  Open();
  ASSERT_OK(cache->Invalidate("anything"));
  Close();
  sim->Intercept([](const SimCall&) { return EIO; });
  Open();
  Read(RemoteFile(1, MiB(1)));
  sim->Intercept({});
  After(2s);
  EXPECT_EQ(disk(0).state, DiskState::kHealthy);
  EXPECT_EQ(disk(1).used_bytes, MiB(1));
}

TEST_F(Resize, MemoryBesideADiskDoesNotVouchForItsInvalidations) {
  Simulate();
  options.block_cache.disks.push_back(
      {.path = "fast", .capacity_bytes = MiB(4), .in_memory = true});
  Open();
  const RemoteFile file(1, MiB(2));
  Read(file);
  EXPECT_GT(disk(1).block_count, 0);
  const uint64_t on_disk = disk(0).used_bytes;
  Open();
  EXPECT_EQ(CachedBytes(file), on_disk);
  sim->Intercept([](const SimCall&) { return EIO; });
  EXPECT_TRUE(HasCode(cache->Invalidate(file.id.name), StatusCode::kIoError));
}

}  // namespace
}  // namespace datacache::test
