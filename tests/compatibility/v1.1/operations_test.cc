// What release 1.1 added for operators.
#include "../v1/host.h"

namespace datacache::v1 {
namespace {

class ListedOrigin : public WarmUpOrigin {
 public:
  Result<OpenedFile> Open(const FileId& listed, const CallContext& /*context*/) override {
    const FileId id{listed.name, 5000, 1};
    return OpenedFile{id, std::make_shared<Remote>(id)};
  }
};

TEST(ApiV11, WhatIsHeldAndReadIsShownByTable) {
  const auto cache = Take(DataCache::Open({}));
  ReadWhole(*cache, {"a", 5000, 1}, {.table = "t", .partition = "p"});
  ReadWhole(*cache, {"b", 6000, 1}, {.table = "u"});
  Check(cache->Flush());
  using Tables = std::map<std::string, uint64_t>;
  EXPECT_EQ(cache->table_bytes(), (Tables{{"t", 5000}, {"u", 6000}}));
  const BlockFilter filter{.table = "t", .partition = "p", .file_name = "a"};
  ExpectFields(filter, filter.table, filter.partition, filter.file_name);
  EXPECT_EQ(cache->table_bytes(filter), (Tables{{"t", 5000}}));

  HotspotQuery query{.period = HotspotPeriod::kWeek};
  query.table = "t";
  EXPECT_EQ(cache->hotspots(query).at(0).read_bytes, 5000U);
}

TEST(ApiV11, AJobTakesAListOfUrlsAndShowsItsTimesOriginAndTotals) {
  const auto cache = Take(DataCache::Open({}));
  const uint64_t id = Take(cache->StartWarmUp({.origin = std::make_shared<ListedOrigin>(),
                                               .files = Take(FileListFromText("s3://lake/a\n"))}));
  const WarmUpStatus job = Take(cache->AwaitWarmUp(id));
  EXPECT_EQ(job.origin, "a list of 1 file");
  EXPECT_GT(job.created_at, std::chrono::system_clock::time_point());
  EXPECT_TRUE(job.started_at && job.ended_at);
  EXPECT_EQ(job.all_runs_stored_bytes, 5000U);
  EXPECT_EQ(job.all_runs_failed_bytes, 0U);
}

}  // namespace
}  // namespace datacache::v1
