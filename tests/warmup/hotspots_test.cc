#include "support/cache_fixture.h"
#include "support/fake_clock.h"
#include "warmup/top_reads.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class Hotspots : public CacheFixture {
 protected:
  Hotspots() { Simulate(); }

  // "table/partition/file=blocks read:blocks cached" for each.
  std::string Top(HotspotLevel level, HotspotPeriod period = HotspotPeriod::kToday) const {
    std::string text;
    for (const Hotspot& hot : cache->hotspots({level, period})) {
      text += hot.table + "/" + hot.partition + "/" +
              hot.file.name.substr(hot.file.name.rfind('/') + 1) + "=" +
              std::to_string(hot.read_bytes / kBlock) + ":" +
              std::to_string(hot.cached_bytes / kBlock) + " ";
    }
    return text;
  }
};

TEST_F(Hotspots, TablesPartitionsAndFilesAreRankedWithWhatIsCached) {
  Open();
  for (int i = 0; i < 3; ++i)
    ReadRange(RemoteFile(1, 8 * kBlock), 0, 2 * kBlock, {.table = "t", .partition = "a"});
  Read(RemoteFile(2, 4 * kBlock), {.table = "t", .partition = "b"});
  Read(RemoteFile(3, 7 * kBlock), {.fill = Fill::kNone, .table = "tt"});
  CachedFile still_open =
      cache->OpenFile(RemoteFile(4, kBlock).id, std::make_shared<PatternSource>(4));
  ASSERT_TRUE(ReadsPattern(still_open, 4, 0, kBlock));
  EXPECT_EQ(Top(HotspotLevel::kTable), "t//=10:6 tt//=7:0 ");
  EXPECT_EQ(Top(HotspotLevel::kPartition), "t/a/=6:2 t/b/=4:4 ");
  EXPECT_EQ(Top(HotspotLevel::kFile), "tt//file-3=7:0 t/a/file-1=6:2 t/b/file-2=4:4 //file-4=1:1 ");
  EXPECT_EQ(cache->hotspots().at(0).read_count, 4);
  ASSERT_OK(cache->InvalidatePartition("t", "b"));
  EXPECT_EQ(Top(HotspotLevel::kTable), "t//=10:2 tt//=7:0 ");
}

TEST_F(Hotspots, AFilterByTableAppliesBeforeTheLimit) {
  Open();
  Read(RemoteFile(1, 9 * kBlock), {.table = "hot", .partition = "a"});
  Read(RemoteFile(2, 2 * kBlock), {.table = "t", .partition = "a"});
  Read(RemoteFile(3, kBlock), {.table = "t", .partition = "b"});
  for (const HotspotLevel level : {HotspotLevel::kPartition, HotspotLevel::kFile}) {
    const std::vector<Hotspot> top = cache->hotspots({level, HotspotPeriod::kToday, 1, "t"});
    ASSERT_EQ(top.size(), 1);
    EXPECT_EQ(top[0].read_bytes, 2 * kBlock);
  }
  EXPECT_TRUE(cache->hotspots({.table = "ho"}).empty());

  options.cluster.node_id = "self";
  options.cluster.group = "g";
  options.cluster.connect = [](const Node&) { return Status(StatusCode::kIoError, "unused"); };
  Open();
  ASSERT_OK(cache->cluster().SetMembers({{"self", "", 1, "g"}}));
  const GroupHotspots group =
      ValueOf(cache->cluster().HotspotsOf("g", {.max_count = 1, .table = "t"}));
  ASSERT_EQ(group.hotspots.size(), 1);
  EXPECT_EQ(group.hotspots[0].read_bytes, 3 * kBlock);
}

TEST_F(Hotspots, DaysAndTheWeekRollOverAndLastThroughRestarts) {
  Open();
  Read(RemoteFile(1, 5 * kBlock), {.table = "old"});
  Open();
  clock->Advance(24h);
  Read(RemoteFile(2, 2 * kBlock), {.table = "new"});
  Read(RemoteFile(3, kBlock), {.table = "old"});
  Maintain();
  Crash();
  Open();
  EXPECT_EQ(Top(HotspotLevel::kTable), "new//=2:2 old//=1:6 ");
  EXPECT_EQ(Top(HotspotLevel::kTable, HotspotPeriod::kYesterday), "old//=5:6 ");
  clock->Advance(5 * 24h);
  EXPECT_EQ(Top(HotspotLevel::kTable, HotspotPeriod::kWeek), "old//=6:6 new//=2:2 ");
  clock->Advance(24h);
  EXPECT_EQ(Top(HotspotLevel::kTable, HotspotPeriod::kWeek), "new//=2:2 old//=1:6 ");
}

TEST_F(Hotspots, ASmallDiskKeepsTheHottestBesideTheTtls) {
  Open();
  ASSERT_OK(blocks().SetTableTtl("t", 1h));
  for (uint64_t i = 1; i <= 300; ++i) Read(RemoteFile(i, i), {.table = "t"});
  Open();
  const std::vector<Hotspot> files =
      cache->hotspots({.level = HotspotLevel::kFile, .max_count = 1000});
  EXPECT_LT(files.size(), 300);
  EXPECT_EQ(files.at(0).read_bytes, 300);
  EXPECT_EQ(files.back().read_bytes, 301 - files.size());
  EXPECT_EQ(blocks().table_ttls().size(), 1);
}

TEST(TopReads, SteadyReadsAreFoundAmongAFloodInBoundedMemory) {
  for (const size_t name_bytes : {10U, 2000U}) {
    internal::TopReads reads(100);
    for (int i = 0; i < 20'000; ++i) {
      reads.Add({std::string(name_bytes, 'x') + std::to_string(i), "", 1000, 1});
      if (i > 5000 && i % 2 == 0) reads.Add({"steady", "", 600, 1});
    }
    const auto top = reads.Top(SIZE_MAX);
    EXPECT_LE(top.size(), name_bytes == 10 ? 200 : 27);
    EXPECT_EQ(top.at(0).key, "steady");
  }
}

TEST(TopReads, TheHottestIsNeverPushedOutByLesserOnes) {
  internal::TopReads reads(100);
  reads.Add({"hottest", "", 10, 1});
  for (int i = 0; i < 5000; ++i) reads.Add({std::to_string(i), "", 1, 1});
  EXPECT_EQ(reads.Top(1).at(0).key, "hottest");
}

TEST_F(Hotspots, AHotListHasTheCachedRangesAndSurvivesJson) {
  Open();
  RemoteFile file(1, 9 * kBlock + 5);
  file.id.mtime_ns = 1'700'000'000'123'456'789;
  file.id.etag = "\"a\\b\"";
  for (const uint64_t block : {1U, 2U, 9U})
    ReadRange(file, block * kBlock, 5, {.table = "<t>", .partition = "p"});
  const std::vector<FileSelection> list =
      ValueOf(HotListFromJson(HotListToJson(cache->hot_list())));
  ASSERT_EQ(list.size(), 1);
  EXPECT_EQ(list[0].ranges, (std::vector<FileRange>{{kBlock, 2 * kBlock}, {9 * kBlock, 5}}));
  EXPECT_EQ(list[0].table + list[0].partition, "<t>p");
  EXPECT_TRUE(blocks().Contains({list[0].file, 9}));

  const std::pair<std::string, std::string> bad[] = {
      {"", "not valid JSON"},
      {"[]", "is like"},
      {std::string(100, '['), "not valid JSON"},
      {std::string(MiB(5), '['), "split it"},
      {R"({"files": [{}]})", "file 1 of the hot list has no"},
      {R"({"files": [{"name": "a", "ranges": [[1, -1]]}]})", "\"ranges\" of file 1"},
      {R"({"files": [{"name": "a", "mtime_ns": 1.5}]})", "mtime_ns"}};
  for (const auto& [text, words] : bad)
    EXPECT_TRUE(HasCode(HotListFromJson(text), StatusCode::kInvalidArgument, words));
}

}  // namespace
}  // namespace datacache::test
