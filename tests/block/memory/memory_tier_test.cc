#include <random>

#include "block/disk/environment.h"
#include "support/memory_tier_fixture.h"

namespace datacache::test {
namespace {

using MemoryTierTest = MemoryTierFixture;

TEST_F(MemoryTierTest, IsOffByDefault) {
  options.block_cache.memory_tier_bytes = BlockCacheOptions().memory_tier_bytes;
  Open();
  const RemoteFile file(1, 4 * kBlock);
  Scan(file);
  EXPECT_EQ(Scan(file), 0);
  EXPECT_EQ(tier().used_bytes, 0);
}

TEST_F(MemoryTierTest, ServesWhatWasReadWithoutTheDisk) {
  Open();
  const RemoteFile file(1, 4 * kBlock);
  EXPECT_EQ(Scan(file), 0);
  EXPECT_EQ(ReadRange(file, 100, 3 * kBlock), 0);  // across four ranges
  EXPECT_EQ(tier().hit_bytes, 3 * kBlock);
  EXPECT_EQ(disk().read_bytes, 0);
  EXPECT_EQ(blocks().stats().hit_count, 4);
  EXPECT_EQ(cache->metrics().scan.reads.cache_read_bytes, 3 * kBlock);
}

TEST_F(MemoryTierTest, DamagedBytesOnTheDiskDoNotGetIn) {
  Open();
  const RemoteFile file(1, kBlock);
  Scan(file);
  Close();
  FlipByte(FileEndingIn(directory.path(), ".data"), 5);
  Open();
  EXPECT_EQ(Read(file), kBlock);
  EXPECT_EQ(Scan(file), kBlock);
}

TEST_F(MemoryTierTest, OneLargeScanDoesNotFlushIt) {
  Open();
  const RemoteFile hot(1, kTierBytes / 2);
  Scan(hot);
  Scan(RemoteFile(2, 5 * kTierBytes));
  EXPECT_EQ(Scan(hot), hot.id.size_bytes);
  EXPECT_LE(tier().used_bytes, kTierBytes);
}

TEST_F(MemoryTierTest, ANewHotSetReplacesAnOldOne) {
  Open();
  const RemoteFile old_set(1, kTierBytes);
  const RemoteFile new_set(2, kTierBytes / 2);
  for (int i = 0; i < 3; ++i) Scan(old_set);
  for (int i = 0; i < 5; ++i) Scan(new_set);
  EXPECT_GE(Scan(new_set), new_set.id.size_bytes * 7 / 8);
  EXPECT_GT(tier().evicted_count, 0);
}

TEST_F(MemoryTierTest, ItsHitsKeepABlockOnTheDisk) {
  options.block_cache.policy = EvictionPolicy::kLru;
  SetRoomFor(8);
  Open();
  const RemoteFile hot(0, kBlock);
  Scan(hot);
  for (uint64_t i = 1; i < 40; ++i) {
    Scan(RemoteFile(i, kBlock));
    ASSERT_EQ(Scan(hot), kBlock);
  }
  EXPECT_GT(disk().evicted_count, 0);
  EXPECT_EQ(CachedBytes(hot), kBlock);
}

// Each file has other bytes afterwards, under the same version.
TEST_F(MemoryTierTest, EveryKindOfInvalidationCoversIt) {
  // A maintenance thread could take an invalidated range first, and free it only after the call.
  environment().maintenance_period = {};
  options.block_cache.disks = {{directory.path() / "a", MiB(8)}, {directory.path() / "b", MiB(8)}};
  Open();
  const std::function<Status(const FileId&)> invalidations[] = {
      [&](const FileId& id) { return cache->Invalidate(id.name); },
      [&](const FileId&) { return cache->InvalidateTable("t"); },
      [&](const FileId&) { return cache->InvalidatePartition("t", "p"); },
      [&](const FileId&) { return blocks().Clear(ClearMode::kSync); },
      [&](const FileId&) { return blocks().Clear(ClearMode::kAsync); }};
  uint64_t seed = 0;
  for (const auto& invalidate : invalidations) {
    for (int i = 0; i < 4; ++i) {  // so that the block lies on either disk
      RemoteFile file(++seed, kBlock);
      Scan(file, {.table = "t", .partition = "p"});
      ASSERT_EQ(Scan(file), kBlock);
      ASSERT_OK(invalidate(file.id));
      EXPECT_EQ(tier().used_bytes, 0);
      EXPECT_EQ(tracked_bytes, 0);
      file.seed += 1000;
      EXPECT_EQ(Read(file, {.fill = Fill::kNone}), kBlock);
    }
  }
}

TEST_F(MemoryTierTest, AnInvalidationOfATableFindsARangeWhoseBlockHasLeftTheDisk) {
  SetRoomFor(4);
  options.block_cache.policy = EvictionPolicy::kLru;
  Open();
  const RemoteFile file(1, kBlock);
  const RemoteFile other(2, 8 * kBlock);
  Scan(file, {.table = "t"});
  Scan(other, {.table = "u"});
  ASSERT_EQ(CachedBytes(file), 0);
  ASSERT_EQ(Scan(file), kBlock);
  ASSERT_OK(cache->InvalidateTable("t"));
  EXPECT_EQ(Read(file), kBlock);
  EXPECT_EQ(Scan(other), other.id.size_bytes);
}

TEST_F(MemoryTierTest, BytesThatWereFetchedBeforeAnInvalidationDoNotGetIn) {
  Open();
  const RemoteFile file(1, kBlock);
  const auto source = std::make_shared<PatternSource>(
      7, [&](uint64_t, const CallContext&) { return cache->Invalidate(file.id.name); });
  CachedFile cached = cache->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(cached, 7, 0, kBlock));
  EXPECT_OK(cached.ReadPinned(0, kBlock));
  EXPECT_EQ(tier().used_bytes, 0);
  EXPECT_EQ(Read(file), kBlock);
}

TEST_F(MemoryTierTest, ReadsThatAreNotToFillDoNotFillIt) {
  Open();
  const RemoteFile file(1, kBlock);
  const auto exhausted = std::make_shared<QueryContext>(CallContext(), 0);
  for (const ReadOptions& read_options :
       {ReadOptions{.fill = Fill::kNone}, {.query = exhausted}, {.kind = DataKind::kDisposable}}) {
    EXPECT_OK(cache->OpenFile(file.id, std::make_shared<PatternSource>(1), read_options)
                  .ReadPinned(0, kBlock));
    Scan(file, read_options);
    EXPECT_EQ(tier().used_bytes, 0);
  }
}

TEST_F(MemoryTierTest, CanBeResizedAndTellsTheTracker) {
  options.block_cache.memory_tier_bytes = 0;
  Open();
  const RemoteFile file(1, kTierBytes / 2);
  SetTierBytes(kTierBytes);
  Scan(file);
  EXPECT_GT(tier().used_bytes, file.id.size_bytes);
  EXPECT_EQ(tracked_bytes, tier().used_bytes);
  ASSERT_OK(cache->Set("datacache_memory_tier_size", "512K"));
  EXPECT_LE(tier().used_bytes, KiB(512));
  EXPECT_GT(tier().used_bytes, KiB(256));
  EXPECT_EQ(tracked_bytes, tier().used_bytes);
  SetTierBytes(0);
  EXPECT_EQ(tier().used_bytes, 0);
  EXPECT_EQ(Read(file), 0);
  SetTierBytes(kTierBytes);
  Scan(file);
  Close();
  EXPECT_EQ(tracked_bytes, 0);
}

TEST_F(MemoryTierTest, ServesTheBlockCachesOwnCallsAndFollowsItsWritesAndErases) {
  Open();
  const BlockKey key{RemoteFile(1, 2 * kBlock).id, 1};
  Bytes out(100);
  for (const uint64_t seed : {1U, 2U}) {
    ASSERT_OK(blocks().Write(key, Pattern(seed, 0, kBlock)));
    for (int i = 0; i < 2; ++i) {
      ASSERT_OK(blocks().Read(key, 9, out));
      EXPECT_TRUE(IsPattern(seed, 9, out));
    }
    EXPECT_EQ(tier().hit_bytes, seed * out.size());
  }
  EXPECT_TRUE(blocks().Erase(key));
  EXPECT_TRUE(HasCode(blocks().Read(key, 9, out), StatusCode::kNotFound));
}

TEST_F(MemoryTierTest, ABlockThatIsRewrittenDuringAReadDoesNotKeepItsOldBytes) {
  Open();
  const RemoteFile file(1, 2 * kBlock);
  ASSERT_OK(blocks().Write({file.id, 0}, Pattern(7, 0, kBlock)));
  // The source is asked for the second block after the first has been read from the disk.
  const auto source = std::make_shared<PatternSource>(7, [&](uint64_t, const CallContext&) {
    return blocks().Write({file.id, 0}, Pattern(file.seed, 0, kBlock));
  });
  CachedFile cached = cache->OpenFile(file.id, source);
  EXPECT_TRUE(ReadsPattern(cached, 7, 0, 2 * kBlock));
  EXPECT_EQ(ReadRange(file, 0, kBlock), 0);
}

TEST_F(MemoryTierTest, ReadsIntoOneScratchBufferDoNotMixUpItsBytes) {
  Open();
  const RemoteFile file(1, 4 * kBlock);
  Bytes scratch(kBlock);
  const ReadRequest requests[] = {{0, scratch}, {2 * kBlock, scratch}};
  ASSERT_OK(cache->OpenFile(file.id, std::make_shared<PatternSource>(1)).ReadMany(requests));
  EXPECT_EQ(Scan(file), 2 * kBlock);
}

TEST_F(MemoryTierTest, HolesBetweenSmallRangesCountAgainstTheBudget) {
  options.block_cache.memory_tier_bytes = MiB(4);
  Open();
  // Every third of these files stays. The holes between their ranges are too small to give back.
  constexpr uint64_t kFileBytes = KiB(900);
  std::vector<CachedFile> files;
  for (uint64_t seed = 0; seed < 3; ++seed)
    files.push_back(
        cache->OpenFile(RemoteFile(seed, kFileBytes).id, std::make_shared<PatternSource>(seed)));
  for (uint64_t i = 0; i < 3 * kFileBytes / 1024; ++i)
    ASSERT_TRUE(ReadsPattern(files[i % 3], i % 3, i / 3 * 1024, 1024));
  for (const size_t i : {1U, 2U}) ASSERT_OK(cache->Invalidate(files[i].id().name));
  const uint64_t small_bytes = tier().used_bytes;
  Scan(RemoteFile(9, MiB(4)));
  EXPECT_LE(3 * kFileBytes + tier().used_bytes - small_bytes, MiB(4));
}

TEST_F(MemoryTierTest, OverlappingRangesOfAnySizeGiveTheRightBytesWithinTheBudget) {
  options.block_cache.memory_tier_bytes = KiB(512);
  Open();
  std::mt19937_64 random(1);
  std::vector<CachedFile> files;
  for (uint64_t seed = 0; seed < 3; ++seed)
    files.push_back(
        cache->OpenFile(RemoteFile(seed, 4 * kBlock).id, std::make_shared<PatternSource>(seed)));
  for (int i = 0; i < 1500; ++i) {
    const uint64_t seed = random() % files.size();
    const uint64_t offset = random() % 64 * 2039;
    const size_t size = 1 + random() % (size_t{1} << random() % 17);
    if (random() % 2 == 0) {
      ASSERT_TRUE(ReadsPattern(files[seed], seed, offset, size));
    } else {
      const PinnedBytes pinned = ValueOf(files[seed].ReadPinned(offset, size));
      ASSERT_TRUE(pinned.bytes().size() == size && IsPattern(seed, offset, pinned.bytes()));
    }
    ASSERT_LE(tracked_bytes, KiB(512));
  }
  EXPECT_GT(tier().hit_bytes, 0);
  EXPECT_GT(tier().evicted_count, 0);
}

}  // namespace
}  // namespace datacache::test
