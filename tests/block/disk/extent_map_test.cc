// The file system's map of the data file counts towards the quota.
#include "support/cache_fixture.h"

namespace datacache::test {
namespace {

// It takes a file system with extent trees, such as ext4, for the map to be large.
class ExtentMap : public CacheFixture {
 protected:
  static constexpr uint64_t kQuota = MiB(40);
  static constexpr uint64_t kFileBytes = 8000;

  ExtentMap() { options.block_cache.disks[0].capacity_bytes = kQuota; }

  // Long names fill the catalog too, so that it leaves none of its share unused.
  void Fill(uint64_t bytes) {
    for (const uint64_t end = file_count + bytes / kFileBytes; file_count < end; ++file_count) {
      RemoteFile file(file_count, kFileBytes);
      file.id.name += std::string(40, 'x');
      Read(file, {.table = file_count % 2 == 0 ? "even" : "odd"});
    }
    ASSERT_OK(cache->Flush());
  }

  uint64_t file_count = 0;
};

TEST_F(ExtentMap, SmallFilesInTheHolesOfAnInvalidatedTableStayWithinTheQuota) {
  Open();
  Fill(kQuota);
  ASSERT_OK(cache->InvalidateTable("even"));
  Fill(kQuota / 2);
  EXPECT_LE(AllocatedBytes(directory.path()), kQuota);
  EXPECT_GT(disk().used_bytes, kQuota / 100 * 93);

  const uint64_t block_count = disk().block_count;
  Open();
  EXPECT_EQ(disk().block_count, block_count);
  Fill(kQuota / 16);
  EXPECT_LE(AllocatedBytes(directory.path()), kQuota) << "after a restart";

  ASSERT_OK(cache->InvalidateTable("odd"));
  Fill(kQuota / 4);
  ASSERT_OK(cache->Set("datacache_disk_size", std::to_string(kQuota / 2)));
  EXPECT_LE(AllocatedBytes(directory.path()), kQuota / 2) << "when a shrink returns";
}

TEST_F(ExtentMap, ANearlyFullDirectoryWithHolesOpensWhole) {
  Open();
  Fill(kQuota);
  for (uint64_t i = 1; i <= 16; ++i) {
    ASSERT_OK(cache->Invalidate(RemoteFile(file_count - 20 * i, 0).id.name + std::string(40, 'x')));
    const uint64_t block_count = disk().block_count;
    Open();
    Maintain();
    ASSERT_EQ(disk().block_count, block_count) << i << " holes";
  }
}

}  // namespace
}  // namespace datacache::test
