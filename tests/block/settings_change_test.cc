// Other settings on the same directories.
#include <cerrno>

#include "support/cache_fixture.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using SettingsChange = CacheFixture;

TEST_F(SettingsChange, AnotherBlockSizeKeepsSmallFilesAndSaysWhatItDropped) {
  const RemoteFile large(1, 4 * kBlock);
  const RemoteFile small(2, 20'000);
  Open();
  Read(large);
  Read(small);
  options.block_cache.block_size_bytes = kBlock / 2;
  Open();
  EXPECT_TRUE(Logged("dropped 4 blocks, because the block size changed from 65536 to 32768"));
  EXPECT_EQ(Read(small), 0);
  EXPECT_EQ(Read(large), large.id.size_bytes);
  options.block_cache.block_size_bytes = 4 * kBlock;
  Open();
  EXPECT_EQ(Read(small), 0);
  EXPECT_EQ(Read(large), large.id.size_bytes);
}

TEST_F(SettingsChange, AnotherPolicyOrIoModeLosesNothing) {
  const RemoteFile file(1, 10 * kBlock + 1);
  Open();
  Read(file);
  for (const EvictionPolicy policy :
       {EvictionPolicy::kLru, EvictionPolicy::kAuto, EvictionPolicy::kSlru}) {
    options.block_cache.policy = policy;
    options.block_cache.direct_io = !options.block_cache.direct_io;
    Open();
    EXPECT_EQ(Read(file), 0);
  }
}

TEST_F(SettingsChange, WithoutPersistenceItStartsEmptyAndLeavesNoData) {
  const RemoteFile file(1, 10 * kBlock);
  Open();
  Read(file);
  options.block_cache.persistent = false;
  Open();
  EXPECT_EQ(Read(file), file.id.size_bytes);
  EXPECT_EQ(Read(file), 0);
  Close();
  EXPECT_LE(AllocatedBytes(directory.path()), KiB(16));
  options.block_cache.persistent = true;
  Open();
  EXPECT_EQ(Read(file), file.id.size_bytes);
}

TEST_F(SettingsChange, ASmallerQuotaKeepsTheHottestBlocksAndReturnsTheSpace) {
  const RemoteFile hot(1, MiB(2));
  Open();
  Read(RemoteFile(2, MiB(12)));
  Read(hot);  // lies far above the new limit
  Read(hot);
  options.block_cache.disks[0].capacity_bytes = MiB(4);
  Open();
  EXPECT_LE(AllocatedBytes(directory.path()), MiB(4));
  EXPECT_GT(disk().used_bytes, MiB(3) + KiB(700));
  for (uint64_t i = 3; i < 40; ++i) {
    Read(RemoteFile(i, 100'000 + i * 7777));
    ASSERT_LE(AllocatedBytes(directory.path()), MiB(4));
  }
  Open();
  EXPECT_EQ(Read(hot), 0);
}

TEST_F(SettingsChange, ASmallerQuotaShrinksTheCatalogToo) {
  Open();
  for (uint64_t i = 0; i < 2000; ++i) Read(RemoteFile(i, 4000));
  options.block_cache.disks[0].capacity_bytes = MiB(1);
  Open();
  EXPECT_LE(AllocatedBytes(directory.path()), MiB(1));
  Open();
  EXPECT_GT(disk().block_count, 100);
  for (uint64_t i = 1900; i < 2000; ++i) EXPECT_EQ(Read(RemoteFile(i, 4000)), 0);
}

TEST_F(SettingsChange, WhereHolesCannotBePunchedASmallerQuotaCutsTheFile) {
  Simulate();
  const RemoteFile file(1, MiB(3));
  Open();
  Read(file);
  sim->Intercept([](const SimCall& call) { return call.op == SimOp::kDiscard ? EOPNOTSUPP : 0; });
  options.block_cache.disks[0].capacity_bytes = MiB(2);
  Open();
  EXPECT_LE(sim->Contents("a", ".data").size(), MiB(2));
  EXPECT_GT(CachedBytes(file), 0);
  EXPECT_EQ(disk().state, DiskState::kHealthy);
  Read(file);
}

TEST_F(SettingsChange, ALargerQuotaLosesNothing) {
  const RemoteFile file(1, MiB(12));
  Open();
  Read(file);
  options.block_cache.disks[0].capacity_bytes = MiB(32);
  Open();
  Read(RemoteFile(2, MiB(12)));
  EXPECT_EQ(Read(file), 0);
}

TEST_F(SettingsChange, DisksCanBeAddedReorderedRemovedAndBroughtBack) {
  Simulate();
  const DiskOptions a{"a", MiB(4)};
  const DiskOptions b{"b", MiB(4)};
  const RemoteFile file(1, 40 * kBlock);
  options.block_cache.disks = {a, b};
  Open();
  Read(file);
  ASSERT_OK(cache->Invalidate("another file"));
  const uint64_t on_a = disk(0).used_bytes;

  options.block_cache.disks = {{"c", MiB(8)}, b, a};
  Open();
  EXPECT_EQ(Read(file), 0);
  options.block_cache.disks = {a};
  Open();
  EXPECT_EQ(CachedBytes(file), on_a);
  options.block_cache.disks = {a, b};
  Open();
  EXPECT_EQ(Read(file), 0);
}

}  // namespace
}  // namespace datacache::test
