#include "support/cache_fixture.h"
#include "support/concurrency.h"

namespace datacache::test {
namespace {

using FillRules = CacheFixture;

TEST_F(FillRules, AutoFillsOnlyForSelectiveSelectsOfListedTables) {
  Open();
  const std::pair<ScanDescription, FillReason> cases[] = {
      {{}, FillReason::kSelective},
      {{true, "hive", 10, 9, 5, 4}, FillReason::kSelective},
      {{true, "DELTA_LAKE", 1, 1, 1, 1}, FillReason::kSelective},
      {{false, "iceberg", 10, 1, 5, 1}, FillReason::kNotSelect},
      {{true, "hudi", 2, 2, 5, 1}, FillReason::kAllPartitions},
      {{true, "paimon", 10, 1, 2, 2}, FillReason::kAllColumns},
      {{true, "jdbc", 10, 1, 5, 1}, FillReason::kTableType},
      {{false, "jdbc", 2, 2, 2, 2, FillMode::kAlways}, FillReason::kAlways},
      {{.mode = FillMode::kNever}, FillReason::kNever},
  };
  for (const auto& [scan, reason] : cases) {
    const FillDecision decision = cache->DecideFill(scan);
    EXPECT_EQ(decision.reason, reason) << decision.ToString();
    const bool fills = reason == FillReason::kSelective || reason == FillReason::kAlways;
    EXPECT_EQ(decision.fill, fills ? Fill::kSync : Fill::kNone) << decision.ToString();
  }
  EXPECT_EQ(cache->DecideFill(cases[4].first).ToString(),
            "populate: false (all partitions are scanned)");
}

TEST_F(FillRules, TheGlobalModeYieldsToTheQuerys) {
  options.scan.fill_mode = FillMode::kNever;
  options.scan.fill_table_types = {"jdbc"};
  Open();
  const RemoteFile file(1, 4 * kBlock);
  EXPECT_EQ(ReadRange(file, 10, 100), 100);
  Read(file, {.fill = cache->DecideFill({}).fill});
  EXPECT_EQ(CachedBytes(file), 0);
  EXPECT_EQ(cache->DecideFill({.mode = FillMode::kAuto}).reason, FillReason::kTableType);
  Read(file, {.fill = cache->DecideFill({.table_type = "jdbc", .mode = FillMode::kAuto}).fill});
  EXPECT_EQ(Read(file), 0);
}

TEST_F(FillRules, AQueryStopsFillingAtItsLimitAndThenFetchesOnlyRanges) {
  Open();
  const auto query = std::make_shared<QueryContext>(CallContext(), 10 * kBlock + 100);
  RunThreads(4, [&](size_t thread) { Read(RemoteFile(thread, 8 * kBlock), {.query = query}); });
  EXPECT_EQ(disk().block_count, 10);
  EXPECT_EQ(query->counters().cache_write_bytes, 10 * kBlock);
  EXPECT_EQ(ReadRange(RemoteFile(9, MiB(1)), 5, 50, {.query = query}), 50);
  EXPECT_EQ(ReadRange(RemoteFile(9, MiB(1)), 5, 50), kBlock);
}

TEST_F(FillRules, HitsAndFailedFetchesDoNotCountAgainstTheLimit) {
  Open();
  const RemoteFile cached(1, 4 * kBlock);
  const RemoteFile file(2, 4 * kBlock);
  const ReadOptions limited{.query = std::make_shared<QueryContext>(CallContext(), 4 * kBlock)};
  Read(cached);
  Read(cached, limited);
  const auto broken = std::make_shared<PatternSource>(
      2, [](uint64_t, const CallContext&) { return Status(StatusCode::kIoError, "down"); });
  CachedFile failing = cache->OpenFile(file.id, broken, limited);
  EXPECT_FALSE(ReadsPattern(failing, 2, 0, file.id.size_bytes));
  Read(file, limited);
  EXPECT_EQ(Read(file), 0);
}

TEST_F(FillRules, ADiskCanLimitWhatEachQueryFills) {
  options.block_cache.disks[0].max_query_fill_bytes = 3 * kBlock;
  Open();
  for (uint64_t i = 0; i < 2; ++i)
    Read(RemoteFile(i, MiB(1)), {.query = std::make_shared<QueryContext>()});
  EXPECT_EQ(disk().block_count, 6);
}

}  // namespace
}  // namespace datacache::test
