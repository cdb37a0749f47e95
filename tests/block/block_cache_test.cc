// The BlockCache used alone, by key.
#include "datacache/block_cache.h"

#include <algorithm>

#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

class BlockCacheAlone : public testing::Test {
 protected:
  void Open() {
    cache.reset();
    cache = ValueOf(BlockCache::Open(options));
  }

  Status Write(uint64_t block_id) {
    const uint64_t size = std::min<uint64_t>(kBlock, file.id.size_bytes - block_id * kBlock);
    return cache->Write({file.id, block_id}, Pattern(file.seed, block_id * kBlock, size));
  }

  TempDir directory;
  BlockCacheOptions options{.disks = {{directory.path(), MiB(4)}}, .block_size_bytes = kBlock};
  RemoteFile file{1, 200 * kBlock + 777};
  std::unique_ptr<BlockCache> cache;
};

TEST_F(BlockCacheAlone, ReadsAnySubRangeOfWhatWasWritten) {
  Open();
  ASSERT_OK(Write(3));
  for (const auto& [offset, size] : {std::pair(0U, kBlock),
                                     {0U, 1U},
                                     {16383U, 2U},
                                     {5U, 40'000U},
                                     {kBlock - 1, 1U},
                                     {kBlock, 0U}}) {
    Bytes out(size);
    ASSERT_OK(cache->Read({file.id, 3}, offset, out));
    EXPECT_TRUE(IsPattern(file.seed, 3 * kBlock + offset, out));
  }
}

TEST_F(BlockCacheAlone, ASmallReadTouchesOnlyItsPiece) {
  Open();
  ASSERT_OK(Write(0));
  Bytes out(4096);
  ASSERT_OK(cache->Read({file.id, 0}, 20'000, out));
  EXPECT_EQ(cache->stats().disks[0].read_bytes, KiB(16));
}

TEST_F(BlockCacheAlone, ABatchGivesEachReadItsOwnStatus) {
  Open();
  ASSERT_OK(Write(0));
  ASSERT_OK(Write(200));
  std::vector<Bytes> out(4, Bytes(700));
  std::vector<BlockRead> reads = {{{file.id, 0}, 9, out[0]},
                                  {{file.id, 1}, 0, out[1]},
                                  {{file.id, 200}, 77, out[2]},
                                  {{file.id, 200}, 78, out[3]}};
  EXPECT_EQ(cache->ReadMany(reads), 2);
  EXPECT_OK(reads[0].status);
  EXPECT_TRUE(IsPattern(file.seed, 9, out[0]));
  EXPECT_TRUE(HasCode(reads[1].status, StatusCode::kNotFound));
  EXPECT_TRUE(IsPattern(file.seed, 200 * kBlock + 77, out[2]));
  EXPECT_TRUE(HasCode(reads[3].status, StatusCode::kInvalidArgument, "777"));
  EXPECT_EQ(cache->stats().hit_count, 2);
  EXPECT_EQ(cache->stats().miss_count, 1);
}

TEST_F(BlockCacheAlone, EraseRemovesOneBlockAlsoAfterARestart) {
  Open();
  ASSERT_OK(Write(0));
  ASSERT_OK(Write(1));
  ASSERT_OK(cache->Flush());
  EXPECT_TRUE(cache->Erase({file.id, 0}));
  EXPECT_FALSE(cache->Erase({file.id, 0}));
  Open();
  EXPECT_FALSE(cache->Contains({file.id, 0}));
  EXPECT_TRUE(cache->Contains({file.id, 1}));
}

TEST_F(BlockCacheAlone, EveryPartOfTheVersionIsPartOfTheKey) {
  Open();
  ASSERT_OK(Write(0));
  std::vector<FileId> others(4, file.id);
  others[0].name += "x";
  others[1].mtime_ns += 1;
  others[2].size_bytes += 1;
  others[3].etag = "x";
  for (const FileId& other : others) EXPECT_FALSE(cache->Contains({other, 0}));
}

TEST_F(BlockCacheAlone, WritingAKeyAgainKeepsTheLastBytes) {
  Open();
  ASSERT_OK(Write(0));
  ASSERT_OK(Write(0));
  EXPECT_EQ(cache->stats().disks[0].written_bytes, kBlock);
  file.seed = 2;
  ASSERT_OK(Write(0));
  Bytes out(kBlock);
  ASSERT_OK(cache->Read({file.id, 0}, 0, out));
  EXPECT_TRUE(IsPattern(2, 0, out));
}

TEST_F(BlockCacheAlone, RefusesBadWritesWithTheCause) {
  Open();
  const Bytes bytes(kBlock);
  EXPECT_TRUE(
      HasCode(cache->Write({file.id, 200}, bytes), StatusCode::kInvalidArgument, "777 bytes"));
  EXPECT_TRUE(
      HasCode(cache->Write({file.id, 201}, bytes), StatusCode::kInvalidArgument, "201 blocks"));
  EXPECT_TRUE(HasCode(cache->Write({file.id, UINT64_MAX}, bytes), StatusCode::kInvalidArgument,
                      "block_id"));
  EXPECT_TRUE(
      HasCode(cache->Write({{"name", kBlock}, 0}, bytes), StatusCode::kUnversioned, "no version"));
  EXPECT_TRUE(HasCode(cache->Write({{std::string(8193, 'x'), kBlock, 1}, 0}, bytes),
                      StatusCode::kInvalidArgument, "8192"));
  EXPECT_TRUE(HasCode(cache->Write({{"huge", UINT64_MAX, 1}, 0}, bytes),
                      StatusCode::kInvalidArgument, "2^32"));
}

TEST_F(BlockCacheAlone, KeepsTheLongestNamesAndAnyBytesInThem) {
  file.id.name = std::string(8192, '\0');
  Open();
  ASSERT_OK(
      cache->Write({file.id, 0}, Bytes(kBlock),
                   {.table = std::string(8000, '\n'), .partition = std::string(192, '\xff')}));
  Open();
  EXPECT_TRUE(cache->Contains({file.id, 0}));
}

TEST_F(BlockCacheAlone, SlruKeepsReadBlocksThroughAScanAndLruDoesNot) {
  for (const EvictionPolicy policy : {EvictionPolicy::kLru, EvictionPolicy::kSlru}) {
    options.policy = policy;
    options.persistent = false;
    Open();
    Bytes out(1);
    ASSERT_OK(Write(0));
    ASSERT_OK(cache->Read({file.id, 0}, 0, out));
    for (uint64_t id = 1; id < 200; ++id) ASSERT_OK(Write(id));
    EXPECT_EQ(cache->Contains({file.id, 0}), policy == EvictionPolicy::kSlru);
    EXPECT_FALSE(cache->Contains({file.id, 1}));
    EXPECT_TRUE(cache->Contains({file.id, 199}));
  }
}

TEST_F(BlockCacheAlone, HandlesTheLargestBlocks) {
  options.block_size_bytes = 16 << 20;
  options.disks[0].capacity_bytes = MiB(20);
  options.direct_io = true;
  file.id.size_bytes = MiB(16);
  Open();
  ASSERT_OK(cache->Write({file.id, 0}, Pattern(1, 0, MiB(16))));
  Open();
  Bytes out(MiB(16) - 2);
  ASSERT_OK(cache->Read({file.id, 0}, 1, out));
  EXPECT_TRUE(IsPattern(1, 1, out));
}

TEST_F(BlockCacheAlone, WithNoDiskItRunsInMemory) {
  options.disks.clear();
  options.memory_capacity_bytes = MiB(10);
  Open();
  for (uint64_t id = 0; id < 200; ++id) ASSERT_OK(Write(id));
  const DiskStats disk = cache->stats().disks.at(0);
  EXPECT_TRUE(disk.path.empty());
  EXPECT_GT(disk.used_bytes, MiB(9));
  EXPECT_LE(disk.used_bytes, MiB(10));
  Bytes out(kBlock);
  for (uint64_t id = 200 - disk.block_count; id < 200; ++id) {
    ASSERT_OK(cache->Read({file.id, id}, 0, out));
    EXPECT_TRUE(IsPattern(file.seed, id * kBlock, out));
  }
}

}  // namespace
}  // namespace datacache::test
