// What a cache, or a directory, says that it holds.
#include <set>

#include "datacache/tools.h"
#include "support/cache_fixture.h"
#include "support/fake_clock.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;
using Listing = CacheFixture;

TEST_F(Listing, AListingJoinsTheDisksAndComesInPages) {
  Simulate();
  options.block_cache.disks = {{"a", MiB(4)}, {"b", MiB(4)}};
  Open();
  for (uint64_t i = 0; i < 20; ++i)
    Read(RemoteFile(i, 3 * kBlock + i),
         {.table = i < 15 ? "t" : "u", .partition = i < 4 ? "p" : "q"});
  std::set<std::string> names;
  FileQuery query{.table = "t", .max_count = 4};
  do {
    const FileListing listing = ValueOf(blocks().ListFiles(query));
    EXPECT_LE(listing.files.size(), 4);
    for (const FileSelection& listed : listing.files) {
      EXPECT_TRUE(names.insert(listed.file.name).second);
      EXPECT_EQ(listed.ranges, (std::vector<FileRange>{{0, listed.file.size_bytes}}));
    }
    query.after = listing.next;
  } while (!query.after.empty());
  EXPECT_EQ(names.size(), 15);
  EXPECT_EQ(ValueOf(blocks().ListFiles({"t", "p"})).files.size(), 4);
  EXPECT_EQ(ValueOf(blocks().ListFiles()).files.size(), 20);
  EXPECT_TRUE(HasCode(blocks().ListFiles({.after = "x"}), StatusCode::kInvalidArgument));
}

TEST_F(Listing, TheSizeCurveSeesWhatALargerCacheWouldHitAndFades) {
  Simulate();
  Open();
  for (int i = 0; i < 4; ++i) Read(RemoteFile(1, MiB(8)));
  const SizeCurve curve = blocks().size_curve();
  EXPECT_EQ(curve.HitRatioAt(MiB(7)), 0);
  EXPECT_EQ(curve.HitRatioAt(MiB(9)), 0.75);
  EXPECT_EQ(curve.distinct_bytes, MiB(8));
  clock->Advance(48h);
  EXPECT_EQ(blocks().size_curve().use_count, curve.use_count / 4);
}

TEST_F(Listing, ADirectoryIsInspectedAndVerifiedWithoutAChangeAndThenCleared) {
  const std::filesystem::path& path = directory.path();
  EXPECT_TRUE(HasCode(InspectDirectory(path), StatusCode::kNotFound, "holds no cache"));
  EXPECT_TRUE(HasCode(ClearDirectory(path / "none"), StatusCode::kNotFound));
  EXPECT_TRUE(std::filesystem::is_empty(path));
  Open();
  ASSERT_OK(blocks().SetTableTtl("t", 1h));
  Read(RemoteFile(1, 4 * kBlock), {.table = "t"});
  Read(RemoteFile(2, 5000));
  EXPECT_TRUE(HasCode(ClearDirectory(path), StatusCode::kBusy, "in use"));
  Close();

  FlipByte(FileEndingIn(path, ".data"), kBlock + 5);
  const std::string catalog = ReadFile(FileEndingIn(path, ".catalog"));
  const DirectoryReport report = ValueOf(InspectDirectory(path));
  EXPECT_EQ(report.block_size_bytes, kBlock);
  EXPECT_EQ(report.table_bytes, (std::map<std::string, uint64_t>{{"", 5000}, {"t", 4 * kBlock}}));
  EXPECT_EQ(report.queue_bytes, (std::array<uint64_t, 4>{8192, 0, 0, 4 * kBlock}));
  EXPECT_EQ(report.damaged_block_count, 0);
  EXPECT_EQ(ValueOf(VerifyDirectory(path)).damaged_block_count, 1);
  EXPECT_EQ(ReadFile(FileEndingIn(path, ".catalog")), catalog);

  ASSERT_OK(ClearDirectory(path));
  EXPECT_LT(AllocatedBytes(path), KiB(64));
  Open();
  EXPECT_EQ(disk().block_count + disk().corrupt_count, 0);
  EXPECT_EQ(blocks().table_ttls().size(), 1);
}

}  // namespace
}  // namespace datacache::test
