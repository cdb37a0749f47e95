// Settings, metrics, warm-ups and the tools.
#include <algorithm>
#include <fstream>

#include <datacache/tools.h>

#include "host.h"

namespace datacache::v1 {
namespace {

TEST(ApiV1, Settings) {
  const Scratch scratch;
  std::ofstream(scratch.path / "be.conf") << "datacache_mem_size = 8M\nbe_port = 9060\n";
  std::vector<std::string> notes;
  EXPECT_TRUE(LoadOptions(scratch.path / "be.conf", {}, &notes).ok());
  const auto cache = Take(DataCache::Open(Take(LoadOptions(scratch.path / "be.conf"))));
  EXPECT_EQ(cache->page_cache().stats().capacity_bytes, Take(ParseSize("8 MiB")));

  Check(cache->Set("populate_datacache_mode", "never"));
  Check(cache->Set({{"datacache_mem_size", "4M"}, {"enable_sql_cache", "false"}}));
  EXPECT_FALSE(cache->result_cache().options().use_whole_results);
  Options options = cache->options();
  EXPECT_EQ(options.scan.fill_mode, FillMode::kNever);
  options.page_cache.capacity_bytes = 2 << 20;
  Check(cache->SetOptions(options));
  const std::vector<Setting> settings = ListSettings(cache->options());
  const auto found = std::ranges::find(settings, "datacache_mem_size", &Setting::name);
  ASSERT_NE(found, settings.end());
  EXPECT_EQ(found->value, "2M");
}

class OneTable : public WarmUpOrigin {
 public:
  Result<OpenedFile> Open(const FileId& listed, const CallContext& /*context*/) override {
    return OpenedFile{listed, std::make_shared<Remote>(listed)};
  }
};

TEST(ApiV1, WhatWasReadIsShownAndWarmsAnotherCache) {
  const auto cache = Take(DataCache::Open({}));
  const FileId id{"s3://lake/a", 5000, 1};
  ReadWhole(*cache, id, {.table = "t"});
  EXPECT_EQ(cache->metrics().scan.reads.read_bytes, 5000U);
  EXPECT_NE(cache->PrometheusText().find("datacache_read_bytes_total 5000"), std::string::npos);
  EXPECT_NE(cache->VarsText().find("file_cache_cache_size"), std::string::npos);
  for (const ReadSample& sample : cache->read_history()) EXPECT_LE(sample.read_bytes, 5000U);
  EXPECT_EQ(cache->hotspots({.period = HotspotPeriod::kWeek}).at(0).table, "t");
  EXPECT_EQ(cache->hot_list().at(0).ranges, (std::vector<FileRange>{{0, 5000}}));

  const auto other = Take(DataCache::Open({}));
  const auto origin = std::make_shared<OneTable>();
  EXPECT_EQ(origin->List("t", "", {}).status().code(), StatusCode::kUnsupported);
  const std::string json = HotListToJson(cache->hot_list(HotspotPeriod::kWeek, 10));
  const uint64_t job = Take(
      other->StartWarmUp({.origin = origin, .files = Take(HotListFromJson(json)), .period = 1h}));
  EXPECT_EQ(Take(other->AwaitWarmUp(job, CallContext{})).stored_bytes, 5000U);
  EXPECT_EQ(ReadWhole(*other, id), 0U);
  Check(other->CancelWarmUp(job));
  EXPECT_EQ(ToString(Take(other->AwaitWarmUp(job)).state), "cancelled");
  EXPECT_EQ(other->warm_ups().at(0).id, job);
}

TEST(ApiV1, AnExportedHotListStillLoads) {
  const std::vector<FileSelection> files = Take(HotListFromJson(R"({"files": [
      {"name": "a", "size_bytes": 5000, "mtime_ns": "-7", "etag": "\"9b\"", "immutable": true,
       "table": "t", "partition": "p", "ranges": [[8, 16]]}, {"name": "b"}]})"));
  ASSERT_EQ(files.size(), 2U);
  const FileId& id = files[0].file;
  EXPECT_EQ(std::tie(id.name, id.size_bytes, id.mtime_ns, id.etag, id.immutable),
            std::make_tuple("a", 5000U, -7, "\"9b\"", true));
  EXPECT_EQ(files[0].table + files[0].partition, "tp");
  EXPECT_EQ(files[0].ranges, (std::vector<FileRange>{{8, 16}}));
}

TEST(ApiV1, Tools) {
  const Scratch scratch;
  ReadWhole(*Take(DataCache::Open({.block_cache = {.disks = {{scratch.path, 8 << 20}}}})),
            {"a", 5000, 1});
  EXPECT_EQ(Take(InspectDirectory(scratch.path)).block_count, 1U);
  Check(ClearDirectory(scratch.path));
  EXPECT_EQ(Take(VerifyDirectory(scratch.path)).block_count, 0U);
  EXPECT_EQ(CountHits(std::vector<uint64_t>{1, 2, 1, 3, 2}, EvictionPolicy::kLru, 2), 1U);
}

}  // namespace
}  // namespace datacache::v1
