// Quotas, small files and several disks.
#include <atomic>
#include <random>

#include "support/cache_fixture.h"
#include "support/concurrency.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

namespace fs = std::filesystem;
using Space = CacheFixture;

TEST_F(Space, ManyWritersOfMixedSizesStayWithinTheQuota) {
  UseDefaultScanOptions();
  options.block_cache.disks[0].capacity_bytes = MiB(8);
  Open();
  std::atomic<uint64_t> written = 0;
  RunThreads(6, [&](size_t thread) {
    std::mt19937_64 random(thread);
    while (written < MiB(80) && !HasFailure()) {
      const RemoteFile file(random() >> 8, 1 + random() % (uint64_t{1} << (8 + random() % 12)));
      written += Read(file);
      if (random() % 50 == 0) {
        EXPECT_OK(cache->Flush());
      }
      EXPECT_LE(AllocatedBytes(directory.path()), MiB(8));
    }
  });
  ASSERT_OK(cache->Flush());
  EXPECT_GT(disk().used_bytes, MiB(7));
}

TEST_F(Space, SmallFilesTakeAtMostTwiceTheirBytes) {
  const uint64_t count = kIsSanitized ? 4000 : 20'000;
  options.block_cache = {.disks = {{directory.path(), 2 * count * KiB(10)}}};
  Open();
  for (uint64_t i = 0; i < count; ++i) Read(RemoteFile(i, KiB(10)));
  Open();
  EXPECT_EQ(disk().block_count, count);
  EXPECT_LE(AllocatedBytes(directory.path()), count * KiB(13));
}

TEST_F(Space, TinyFilesAreHeldInlineUpToTheirCount) {
  options.block_cache.max_inline_count = 50;
  Open();
  for (uint64_t i = 0; i < 60; ++i) Read(RemoteFile(i, 300 + i));
  Open();
  EXPECT_EQ(disk().inline_count, 50);
  EXPECT_EQ(disk().used_bytes, 10 * KiB(4));
  for (uint64_t i = 0; i < 50; ++i) EXPECT_EQ(ReadRange(RemoteFile(i, 300 + i), 7, 200), 0);
  EXPECT_EQ(disk().read_bytes, 0);
  options.block_cache.max_inline_count = 20;
  Open();
  EXPECT_EQ(disk().inline_count, 20);
}

TEST_F(Space, EndlessTinyFilesLeaveTheMetadataBounded) {
  options.block_cache.max_file_count = 500;
  Open();
  uintmax_t catalog_bytes = 0;
  const uint64_t count = kIsSanitized ? 20'000 : 100'000;
  for (uint64_t i = 1; i <= count; ++i) {
    const RemoteFile file(i, 1 + i % 2000);
    ASSERT_OK(blocks().Write({file.id, 0}, Pattern(i, 0, file.id.size_bytes),
                             {.table = "table-" + std::to_string(i)}));
    if (i % 5000 != 0) continue;
    ASSERT_OK(cache->Flush());
    EXPECT_EQ(disk().file_count, 500);
    if (catalog_bytes == 0)
      catalog_bytes = fs::file_size(FileEndingIn(directory.path(), ".catalog"));
  }
  EXPECT_LE(fs::file_size(FileEndingIn(directory.path(), ".catalog")), 2 * catalog_bytes);
  ASSERT_OK(cache->Clear());
  EXPECT_EQ(disk().file_count + disk().block_count + disk().inline_count + disk().used_bytes, 0);
  EXPECT_LE(std::distance(fs::directory_iterator(directory.path()), {}), 4);
}

class Fragmentation : public CacheFixture {
 protected:
  Fragmentation() {
    Simulate();
    options.block_cache.disks[0].capacity_bytes = MiB(8);
  }

  static RemoteFile SmallFile(uint64_t i) { return {i, 5000 + i * 13}; }

  void ChurnSmallFiles() {
    std::mt19937_64 random(1);
    for (int i = 0; i < 3000; ++i) Read(SmallFile(random() % 1000));
  }

  // For filling 100 full blocks.
  uint64_t WriteCount() {
    uint64_t count = 0;
    sim->Intercept([&](const SimCall& call) {
      count += call.op == SimOp::kWrite && call.is_data ? 1 : 0;
      return 0;
    });
    Read(RemoteFile(++next_seed, 100 * kBlock));
    sim->Intercept({});
    return count;
  }

  uint64_t next_seed = 5000;
};

TEST_F(Fragmentation, FullBlocksThatFollowSmallFilesAreContiguous) {
  options.block_cache.policy = EvictionPolicy::kLru;
  Open();
  ChurnSmallFiles();
  for (int i = 0; i < 3; ++i) EXPECT_LE(WriteCount(), 105);
  EXPECT_GT(disk().used_bytes, MiB(7));
}

TEST_F(Fragmentation, UnderAutoSmallFilesThatWereOnceReusedMakeWayToo) {
  options.block_cache.policy = EvictionPolicy::kAuto;
  Open();
  std::mt19937_64 random(1);
  for (int i = 0; i < 6000; ++i) Read(SmallFile(random() % 650));
  uint64_t write_count = 0;
  sim->Intercept([&](const SimCall& call) {
    write_count += call.op == SimOp::kWrite && call.is_data ? 1 : 0;
    return 0;
  });
  uint64_t fill_count = 0;
  for (int i = 0; i < 6000; ++i) fill_count += Read({5000 + random() % 150, kBlock}) / kBlock;
  sim->Intercept({});
  EXPECT_LE(write_count, fill_count * 3 / 2);
}

TEST_F(Fragmentation, BlocksAreScatteredAroundHotSmallFilesAndHealWhenThoseGo) {
  Open();
  for (uint64_t i = 0; i < 650; ++i) Read(SmallFile(i), {.table = "small"});
  for (uint64_t i = 0; i < 650; i += 2) Read(SmallFile(i));
  WriteCount();
  EXPECT_GT(WriteCount(), 200);
  for (uint64_t i = 0; i < 650; i += 2) EXPECT_EQ(Read(SmallFile(i)), 0);
  Open();
  EXPECT_EQ(ReadRange(RemoteFile(next_seed, 100 * kBlock), 90 * kBlock + 1, 10 * kBlock - 1), 0);

  ASSERT_OK(cache->InvalidateTable("small"));
  for (int i = 0; i < 3; ++i) WriteCount();
  EXPECT_LE(WriteCount(), 105);
}

TEST_F(Fragmentation, FilesWithShortLastBlocksWasteLittle) {
  Open();
  std::mt19937_64 random(2);
  for (int i = 0; i < 1500; ++i) {
    const uint64_t seed = random() % 200;
    Read(RemoteFile(seed, 1 + seed * 7919 % (4 * kBlock)));
  }
  EXPECT_GT(disk().used_bytes, disk().data_capacity_bytes / 10 * 9);
}

TEST_F(Space, DisksOfUnequalSizeFillInProportion) {
  Simulate();
  options.block_cache.block_size_bytes = 4096;
  options.block_cache.disks = {{"a", MiB(4)}, {"b", MiB(8)}, {"c", MiB(20)}};
  Open();
  for (uint64_t i = 0; i < 16; ++i) Read(RemoteFile(i, MiB(1)));
  for (const DiskStats& stats : blocks().stats().disks) {
    EXPECT_NEAR(static_cast<double>(stats.used_bytes) / static_cast<double>(stats.capacity_bytes),
                0.5, 0.06);
  }
  for (uint64_t i = 0; i < 16; ++i) EXPECT_EQ(Read(RemoteFile(i, MiB(1))), 0);
}

TEST_F(Space, AnUnsetCapacityLeavesAFifthOfTheVolumeFree) {
  Simulate();
  sim->SetVolume({.total_bytes = MiB(100), .available_bytes = MiB(30)});
  options.block_cache.disks = {{"a"}, {"b"}};
  Open();
  EXPECT_EQ(disk(0).capacity_bytes, MiB(5));
  EXPECT_EQ(disk(1).capacity_bytes, MiB(5));
  sim->SetVolume({.total_bytes = MiB(100), .available_bytes = MiB(15)});
  Open();
  EXPECT_EQ(ReadRange(RemoteFile(1, MiB(1)), 5, 10), 10);
  EXPECT_TRUE(Logged("holds nothing, because its volume has 15728640 of 104857600 bytes free"));
}

}  // namespace
}  // namespace datacache::test
