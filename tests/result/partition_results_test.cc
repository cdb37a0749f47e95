#include "support/result_fixture.h"

namespace datacache::test {
namespace {

using Ranges = std::vector<PartitionPlan::Range>;

class PartitionResults : public ResultFixture {
 protected:
  PartitionResults() {
    for (int i = 0; i < 7; ++i) days.push_back({"fact", std::to_string(i), 1});
  }

  // Runs the query, and returns the ranges that it had to compute.
  Ranges Run(const ResultOptions& options = {}) {
    PartitionPlan plan = cache.PlanPartitions(key, days, others, options);
    const Ranges missing = plan.missing();
    for (const auto [begin, end] : missing) {
      for (size_t i = begin; i < end; ++i) last_put = plan.Put(i, {days[i].partition, 1});
    }
    committed = plan.Commit();
    for (size_t i = 0; i < days.size(); ++i) EXPECT_EQ(plan.pieces()[i]->bytes, days[i].partition);
    EXPECT_TRUE(plan.missing().empty());
    return missing;
  }

  Dependencies days;
  Dependencies others = {{"dimension", "", 1}};
  Status last_put;
  Status committed;
};

TEST_F(PartitionResults, AnySubsetMayHitAndTheRestComesAsRanges) {
  EXPECT_EQ(Run(), (Ranges{{0, 7}}));
  for (const size_t i : {0U, 2U, 3U, 6U}) days[i].version = 2;
  EXPECT_EQ(Run(), (Ranges{{0, 1}, {2, 4}, {6, 7}}));
  days = {days[5], {"other fact", "5", 1}, days[1]};
  EXPECT_EQ(Run(), (Ranges{{1, 2}}));

  const ResultCacheStats stats = cache.stats();
  EXPECT_EQ(stats.query_count, 3);
  EXPECT_EQ(stats.plan_count, 3);
  EXPECT_EQ(stats.plan_hit_count, 2);
  EXPECT_EQ(stats.piece_lookup_count, 17);
  EXPECT_EQ(stats.piece_hit_count, 5);
  EXPECT_EQ(stats.cached_piece_count, 8);
  EXPECT_EQ(stats.cached_query_count, 1);
  EXPECT_FALSE(cache.Lookup(key, others).result) << "a piece is no whole result";
}

TEST_F(PartitionResults, AChangeInAJoinedTableVoidsEveryPiece) {
  Run();
  others[0].version = 2;
  days.resize(3);
  EXPECT_EQ(Run(), (Ranges{{0, 3}}));
  days.push_back({"fact", "3", 1});
  EXPECT_EQ(Run(), (Ranges{{3, 4}})) << "that piece is from the old dimension";
  others.clear();
  EXPECT_EQ(Run(), (Ranges{{0, 4}}));
}

TEST_F(PartitionResults, AnEmptyPieceIsAResultAndNothingIsStoredWithoutACommit) {
  for (const bool commit : {false, true}) {
    PartitionPlan plan = cache.PlanPartitions(key, days);
    ASSERT_OK(plan.Put(1, {}));
    EXPECT_TRUE(HasCode(plan.Put(1, {"again", 1}), StatusCode::kInvalidArgument));
    EXPECT_TRUE(HasCode(plan.Put(7, {}), StatusCode::kInvalidArgument));
    EXPECT_TRUE(HasCode(plan.Put(2, {"many", 3001}), StatusCode::kTooLarge));
    EXPECT_TRUE(!commit || plan.Commit().ok());
  }
  EXPECT_EQ(cache.PlanPartitions(key, days).missing(), (Ranges{{0, 1}, {2, 7}}));
}

TEST_F(PartitionResults, RecentAndUnversionedPartitionsAreComputedButNotStored) {
  days[3].version = {};
  days[6].updated_at = SecondsAgo(10);
  Run();
  EXPECT_TRUE(HasCode(last_put, StatusCode::kTooRecent));
  clock->Advance(std::chrono::seconds(890));
  EXPECT_EQ(Run(), (Ranges{{3, 4}, {6, 7}}));
  EXPECT_EQ(Run(), (Ranges{{3, 4}}));
  EXPECT_TRUE(HasCode(last_put, StatusCode::kUnversioned));
  others[0].version = {};
  for (int i = 0; i < 2; ++i) EXPECT_EQ(Run(), (Ranges{{0, 7}}));
}

TEST_F(PartitionResults, ARecheckKeepsOnlyThePiecesWhoseDataStoodStill) {
  const auto run_while = [&](const std::function<void(Dependencies&)>& change) {
    cache.Clear();
    Dependencies now = days;
    now.push_back(others[0]);
    change(now);
    Run({.recheck = [&] { return now; }});
    return cache.PlanPartitions(key, days, others).missing();
  };
  EXPECT_EQ(run_while([](Dependencies& now) { now[2].version = 2; }), (Ranges{{2, 3}}));
  EXPECT_TRUE(HasCode(committed, StatusCode::kSourceChanged, "partition 2"));
  EXPECT_EQ(run_while([](Dependencies& now) { now.back().version = 2; }), (Ranges{{0, 7}}));
  EXPECT_EQ(run_while([](Dependencies& now) { now.push_back({"dimension", "new", 1}); }),
            (Ranges{{0, 7}}));
  EXPECT_EQ(run_while([](Dependencies& now) { now.push_back({"fact", "7", 1}); }), Ranges());
  others[0] = days[0];  // a self-join
  EXPECT_EQ(run_while([](Dependencies&) {}), Ranges());
  EXPECT_EQ(run_while([](Dependencies& now) { now.push_back({"fact", "7", 1}); }),
            (Ranges{{0, 7}}));
}

TEST_F(PartitionResults, AQueryKeepsItsMostRecentlyUsedPieces) {
  Change([](ResultCacheOptions& o) { o.max_partition_count = 7; });
  Run();
  const Dependencies first_week = days;
  days = {days[0], {"fact", "7", 1}, {"fact", "8", 1}};
  Run();
  EXPECT_EQ(cache.PlanPartitions(key, first_week, others).missing(), (Ranges{{1, 3}}));
  Change([](ResultCacheOptions& o) { o.max_partition_count = 2; });
  EXPECT_EQ(cache.stats().cached_piece_count, 2);
}

TEST_F(PartitionResults, ClearsTakeOnePieceOrAll) {
  others.push_back({"fact", "", 1});  // its schema
  Run();
  cache.InvalidatePartition("fact", "4");
  EXPECT_EQ(Run(), (Ranges{{4, 5}}));
  cache.InvalidatePartition("dimension", "any");
  EXPECT_EQ(Run(), (Ranges{{0, 7}}));
  EXPECT_EQ(Run({.use_partition_results = false}), (Ranges{{0, 7}}));
  cache.InvalidateQuery(key);
  EXPECT_EQ(cache.stats().used_bytes, 0);
}

TEST_F(PartitionResults, OneCallChoosesTheMode) {
  EXPECT_EQ(cache.ChooseMode(days, others), ResultMode::kWhole);
  EXPECT_EQ(cache.ChooseMode({}, days), ResultMode::kWhole);
  EXPECT_EQ(cache.ChooseMode(days, others, {.use_whole_results = false}), ResultMode::kPartitions);
  EXPECT_EQ(cache.ChooseMode(days, others, {.deterministic = false}), ResultMode::kNone);
  days[6].updated_at = SecondsAgo(5);
  EXPECT_EQ(cache.ChooseMode(days, others), ResultMode::kPartitions);
  EXPECT_EQ(cache.ChooseMode({}, days), ResultMode::kNone);
  EXPECT_EQ(cache.ChooseMode(days, Dependencies{{"view", "", {}}}), ResultMode::kNone);
  Change([](ResultCacheOptions& o) { o.allow_partition_results = false; });
  EXPECT_EQ(cache.ChooseMode(days, others, {.use_partition_results = true}), ResultMode::kNone);
  EXPECT_EQ(cache.stats().query_count, 4);
  EXPECT_EQ(cache.stats().versioned_query_count, 3);
}

}  // namespace
}  // namespace datacache::test
