#include <atomic>
#include <random>
#include <stdexcept>

#include "base/access.h"
#include "result/result_store.h"
#include "support/concurrency.h"
#include "support/result_fixture.h"

namespace datacache::test {
namespace {

size_t WaiterCountOf(const ResultCache& cache) {
  return internal::Access::ImplOf(cache)->computations.waiter_count();
}

class WholeResults : public ResultFixture {
 protected:
  // The bytes on a hit, else the dependency that it blames.
  std::string Get(const Dependencies& current) {
    const ResultLookup lookup = cache.Lookup(key, current);
    return lookup.result ? lookup.result->bytes : "miss " + lookup.table + "/" + lookup.partition;
  }
  static QueryKey Numbered(int i) { return {"SELECT " + std::to_string(i)}; }
  MissReason ReasonFor(int i) { return cache.Lookup(Numbered(i), one).reason; }

  const Dependencies one = {{"t", "", 1}};
};

TEST_F(WholeResults, EveryPartOfTheKeyCountsAndEntriesLiveSideBySide) {
  const std::vector<QueryKey> keys = {{"q", "db", "ann"},
                                      {"q", "db2", "ann"},
                                      {"q", "db", "ann as admin"},
                                      {"q", "db", "ann", {{"time_zone", "UTC"}}},
                                      {"q", "db", "ann", {{"time_zone", "CET"}}},
                                      {"q", "db", "ann", {{"@x", "1"}}},
                                      {"q", "db", "ann", {{"@x1", ""}}},
                                      {"qd", "b", "ann"},
                                      {"SELECT '北京'", "db", "ann"},
                                      {"SELECT '上海'", "db", "ann"},
                                      {std::string("q\0", 2), "db", "ann"}};
  for (size_t i = 0; i < keys.size(); ++i) {
    EXPECT_EQ(cache.Lookup(keys[i], one).reason, MissReason::kUnknownQuery);
    ASSERT_OK(cache.Insert(keys[i], one, {std::to_string(i), 1}));
  }
  for (size_t i = 0; i < keys.size(); ++i)
    EXPECT_EQ(cache.Lookup(keys[i], one).result->bytes, std::to_string(i));
  EXPECT_EQ(cache.Lookup(keys[0], one).result, cache.Lookup(keys[0], one).result) << "not copied";
}

TEST_F(WholeResults, AnyDifferenceInTheSetOfVersionsIsAMissThatNamesIt) {
  const Dependency a{"A", "", 123};
  const Dependency old_day{"B", "1", 23};
  const Dependency new_day{"B", "2", 99};
  ASSERT_OK(cache.Insert(key, Dependencies{a, old_day, new_day, a}, {"r", 1}));
  EXPECT_EQ(Get({new_day, a, old_day, new_day}), "r");
  EXPECT_EQ(Get({a, {"B", "1", 24}, new_day}), "miss B/1");
  EXPECT_EQ(Get({a, {"B", "1", 22}, new_day}), "miss B/1");
  EXPECT_EQ(Get({a, {"B", "1", std::string("23")}, new_day}), "miss B/1");
  EXPECT_EQ(Get({a, new_day}), "miss B/1") << "a partition other than the newest was dropped";
  EXPECT_EQ(Get({a, new_day, new_day}), "miss B/1");
  EXPECT_EQ(Get({a, old_day, new_day, {"B", "0", 1}}), "miss B/0");
  EXPECT_EQ(Get({{"A made again", "", 123}, old_day, new_day}), "miss A made again/");
  EXPECT_EQ(cache.Lookup(key, {}).reason, MissReason::kChanged);
  EXPECT_EQ(Get({a, old_day, new_day}), "r");
}

TEST_F(WholeResults, ARefusalSaysWhy) {
  EXPECT_TRUE(HasCode(cache.Insert(key, one, {"r", 3001}), StatusCode::kTooLarge, "3001 rows"));
  EXPECT_TRUE(HasCode(cache.Insert(key, one, {std::string((30 << 20) + 1, 'x'), 1}),
                      StatusCode::kTooLarge, "31457281 bytes"));
  EXPECT_TRUE(HasCode(cache.Insert(key, Dependencies{{"t", "p", 1, SecondsAgo(899)}}, {}),
                      StatusCode::kTooRecent, "partition p of table t"));
  EXPECT_TRUE(HasCode(cache.Insert(key, Dependencies{{"t", "", {}}}, {}), StatusCode::kUnversioned,
                      "table t"));
  EXPECT_TRUE(HasCode(cache.Insert(key, Dependencies{{"t", "", std::string()}}, {}),
                      StatusCode::kUnversioned));
  EXPECT_TRUE(
      HasCode(cache.Insert(key, one, {}, {.deterministic = false}), StatusCode::kNonDeterministic));
  EXPECT_EQ(cache.stats().refused_count, 6);
  EXPECT_EQ(cache.stats().used_bytes, 0);
  EXPECT_OK(cache.Insert(key, Dependencies{{"t", "", 1, SecondsAgo(900)}}, {"r", 3000}));
  EXPECT_EQ(cache.Lookup(key, one, {.deterministic = false}).reason, MissReason::kNonDeterministic);
  EXPECT_EQ(cache.Lookup(key, Dependencies{{"t", "", {}}}).reason, MissReason::kUnversioned);
}

TEST_F(WholeResults, AModeIsSwitchedGloballyAndPerCall) {
  EXPECT_TRUE(
      HasCode(cache.Insert(key, one, {}, {.use_whole_results = false}), StatusCode::kDisabled));
  Change([](ResultCacheOptions& o) { o.use_whole_results = false; });
  EXPECT_OK(cache.Insert(key, one, {}, {.use_whole_results = true}));
  EXPECT_EQ(cache.Lookup(key, one).reason, MissReason::kDisabled);
  EXPECT_TRUE(cache.Lookup(key, one, {.use_whole_results = true}).result);
  Change([](ResultCacheOptions& o) { o.allow_whole_results = false; });
  EXPECT_EQ(cache.Lookup(key, one, {.use_whole_results = true}).reason, MissReason::kDisabled);
  Change([](ResultCacheOptions& o) { o.enabled = false; });
  EXPECT_EQ(cache.stats().used_bytes, 0);
  EXPECT_TRUE(HasCode(cache.SetOptions({.idle_expiry = std::chrono::seconds(0)}),
                      StatusCode::kInvalidArgument, "idle_expiry"));
  EXPECT_EQ(ValueOf(DataCache::Open({.enabled = false}))->result_cache().Lookup(key, one).reason,
            MissReason::kDisabled);
}

TEST_F(WholeResults, AWriterPublishesOnlyOnCommit) {
  ResultWriter writer = cache.BeginInsert(key, one);
  ASSERT_OK(writer.Append("ab", 1));
  ASSERT_OK(writer.Append("c", 2));
  EXPECT_EQ(cache.stats().pending_bytes, 3);
  EXPECT_FALSE(cache.Lookup(key, one).result);
  ASSERT_OK(writer.Commit());
  EXPECT_TRUE(HasCode(writer.Append("d", 1), StatusCode::kInvalidArgument, "committed"));
  EXPECT_TRUE(HasCode(writer.Commit(), StatusCode::kInvalidArgument));
  EXPECT_EQ(Get(one), "abc");
  EXPECT_EQ(cache.Lookup(key, one).result->row_count, 3);
  EXPECT_EQ(cache.stats().pending_bytes, 0);
}

TEST_F(WholeResults, AWriterThatIsAbandonedOrPassesALimitLeavesNothing) {
  Change([](ResultCacheOptions& o) { o.max_result_bytes = 5; });
  EXPECT_OK(cache.BeginInsert(key, one).Append("half", 1));
  for (const auto& [bytes, rows] : {std::pair("yz", uint64_t{1}), {"", UINT64_MAX}}) {
    ResultWriter writer = cache.BeginInsert(key, one);
    ASSERT_OK(writer.Append("1234", 1));
    EXPECT_TRUE(HasCode(writer.Append(bytes, rows), StatusCode::kTooLarge));
    EXPECT_EQ(cache.stats().pending_bytes, 0);
    EXPECT_TRUE(HasCode(writer.Append("x", 1), StatusCode::kTooLarge));
    EXPECT_TRUE(HasCode(writer.Commit(), StatusCode::kTooLarge));
  }
  EXPECT_EQ(cache.Lookup(key, one).reason, MissReason::kUnknownQuery);
  EXPECT_EQ(cache.stats().used_bytes, 0);
  EXPECT_TRUE(
      HasCode([&] { return ValueOf(ResultCache::Open())->BeginInsert(key, one); }().Commit(),
              StatusCode::kDisabled));
}

TEST_F(WholeResults, ASlowQueryNeitherPassesForNewerDataNorDisplacesIt) {
  Dependencies current = one;
  ResultWriter slow = cache.BeginInsert(key, current);
  ResultWriter slower = cache.BeginInsert(key, current);
  ResultWriter without_snapshot =
      cache.BeginInsert(key, current, {.recheck = [&] { return current; }});
  current[0].version = 2;
  EXPECT_TRUE(HasCode(without_snapshot.Commit(), StatusCode::kSourceChanged, "table t"));
  ASSERT_OK(slow.Commit());
  EXPECT_EQ(Get(current), "miss t/");
  ASSERT_OK(cache.Insert(key, current, {"new", 1}));
  ASSERT_OK(slower.Commit());
  EXPECT_EQ(Get(current), "new");
}

TEST_F(WholeResults, AnUnplannedLookupChecksVersionsAndPartitionSets) {
  const TableState planned{7, {{"a", 1}, {"b", 2}}};
  Result<TableState> now = planned;
  const auto outcome = [&] {
    const ResultLookup lookup = cache.LookupUnplanned(
        key, [&](const std::string& table, std::span<const Dependency> remembered) {
          EXPECT_EQ(table, "t");
          EXPECT_EQ(remembered.back().partition, "b");
          return now;
        });
    now = planned;
    return lookup.result ? "hit" : "miss " + lookup.partition;
  };
  const Dependencies pruned = {{"t", "", 7}, {"t", "b", 2}};
  ASSERT_OK(cache.Insert(key, pruned, {}));
  EXPECT_EQ(outcome(), "miss a") << "without the set, it could be new";
  ASSERT_OK(cache.Insert(key, Dependencies{{"t", "a", 1}, {"t", "b", 2}}, {}));
  EXPECT_EQ(outcome(), "hit");

  ASSERT_OK(cache.Insert(key, pruned, {}, {.partition_sets = {{"t", planned.partitions}}}));
  EXPECT_EQ(outcome(), "hit");
  now->partitions[0].second = 5;
  EXPECT_EQ(outcome(), "miss a") << "it may have been passed over for its statistics";
  now->partitions[1].second = 5;
  EXPECT_EQ(outcome(), "miss b");
  now->partitions.emplace_back("c", 1);
  EXPECT_EQ(outcome(), "miss c");
  now->partitions.erase(now->partitions.begin());
  EXPECT_EQ(outcome(), "miss a");
  now->version = 8;
  EXPECT_EQ(outcome(), "miss ");
  now = Status(StatusCode::kNotFound, "dropped");
  EXPECT_EQ(outcome(), "miss ");
}

TEST_F(WholeResults, MemoryRisesByTheElasticityAndIsPrunedToTheCapacity) {
  Change([](ResultCacheOptions& o) {
    o.capacity_bytes = 1'030'000;
    o.elasticity_bytes = 500'000;
  });
  for (int i = 0; i < 15; ++i)
    ASSERT_OK(cache.Insert(Numbered(i), one, {std::string(100'000, 'x'), 1}));
  EXPECT_EQ(ReasonFor(0), MissReason::kNone);
  EXPECT_GT(cache.stats().used_bytes, 1'500'000);
  ASSERT_OK(cache.Insert(Numbered(15), one, {std::string(100'000, 'x'), 1}));
  EXPECT_LE(cache.stats().used_bytes, limits.capacity_bytes);
  for (int i = 0; i <= 15; ++i)
    EXPECT_EQ(ReasonFor(i), i >= 1 && i <= 6 ? MissReason::kEvicted : MissReason::kNone) << i;
  EXPECT_TRUE(HasCode(cache.Insert(key, one, {std::string(1'030'000, 'x'), 1}),
                      StatusCode::kTooLarge, "whole cache"));
}

TEST_F(WholeResults, QueriesAreLimitedInNumberAndExpireWhenIdle) {
  Change([](ResultCacheOptions& o) {
    o.max_query_count = 2;
    o.idle_expiry = std::chrono::seconds(300);
  });
  for (int i = 0; i < 3; ++i) ASSERT_OK(cache.Insert(Numbered(i), one, {}));
  clock->Advance(std::chrono::seconds(299));
  EXPECT_EQ(ReasonFor(0), MissReason::kEvicted);
  EXPECT_EQ(ReasonFor(1), MissReason::kNone);
  clock->Advance(std::chrono::seconds(1));
  EXPECT_EQ(ReasonFor(1), MissReason::kNone);
  EXPECT_EQ(ReasonFor(2), MissReason::kExpired);
  ASSERT_OK(cache.Insert(Numbered(3), one, {"rows", 10}));
  Change([](ResultCacheOptions& o) { o.max_row_count = 9; });
  EXPECT_EQ(ReasonFor(3), MissReason::kEvicted);
}

TEST_F(WholeResults, AClearTakesWhatItCoversWhetherStoredOrRunning) {
  const std::pair<QueryKey, Dependencies> queries[] = {
      {{"0", "", "ann"}, {{"t", "a", 1}, {"t", "", 1}}},
      {{"1", "", "bob"}, {{"t", "b", 1}}},
      {{"2", "", "ann"}, {{"t", "", 1}}},
      {{"3", "", "an"}, {{"u", "b", 1}}}};
  const auto survivors = [&](const std::function<void()>& clear) {
    std::vector<ResultWriter> running;
    for (const auto& [query, read] : queries) {
      EXPECT_OK(cache.Insert(query, read, {}));
      running.push_back(cache.BeginInsert(query, read));
    }
    clear();
    std::string left;
    for (size_t i = 0; i < running.size(); ++i) {
      const MissReason reason = cache.Lookup(queries[i].first, queries[i].second).reason;
      EXPECT_TRUE(HasCode(running[i].Commit(), reason == MissReason::kCleared
                                                   ? StatusCode::kCancelled
                                                   : StatusCode::kOk));
      if (reason == MissReason::kNone) left += std::to_string(i);
    }
    return left;
  };
  EXPECT_EQ(survivors([&] { cache.InvalidateQuery(queries[1].first); }), "023");
  EXPECT_EQ(survivors([&] { cache.InvalidateUser("ann"); }), "13");
  EXPECT_EQ(survivors([&] { EXPECT_OK(facade->InvalidateTable("t")); }), "3");
  EXPECT_EQ(survivors([&] { EXPECT_OK(facade->InvalidatePartition("t", "b")); }), "03");
  EXPECT_EQ(survivors([&] { EXPECT_OK(facade->Clear()); }), "");
  EXPECT_EQ(cache.stats().used_bytes, 0);
}

TEST_F(WholeResults, ConcurrentEqualQueriesShareOneComputation) {
  std::atomic<int> compute_count = 0;
  RunThreads(64, [&](size_t thread) {
    Dependencies current = {{"t", "", 1}, {"u", "", 1}};
    if (thread % 2 == 0) std::swap(current[0], current[1]);
    const auto compute = [&] {
      if (++compute_count == 1) {
        EXPECT_TRUE(Eventually([&] { return WaiterCountOf(cache) == 63; }));
      }
      return QueryResult{"r", 1};
    };
    EXPECT_EQ(ValueOf(cache.GetOrCompute(key, current, compute))->bytes, "r");
  });
  EXPECT_EQ(compute_count, 1);
}

TEST_F(WholeResults, OnlyEqualVersionsAndSoundResultsAreShared) {
  Event computing;
  Event released;
  std::jthread slow([&] {
    const auto compute = [&] {
      computing.Set();
      released.Wait();
      return QueryResult{"mixed", 1};
    };
    EXPECT_EQ(ValueOf(cache.GetOrCompute(key, one, compute, {},
                                         {.recheck = [] { return Dependencies{{"t", "", 2}}; }}))
                  ->bytes,
              "mixed");
  });
  computing.Wait();
  const auto own = [] { return QueryResult{"own", 1}; };
  EXPECT_EQ(ValueOf(cache.GetOrCompute(key, Dependencies{{"t", "", 3}}, own))->bytes, "own");
  EXPECT_EQ(ValueOf(cache.GetOrCompute(key, one, own, {}, {.deterministic = false}))->bytes, "own");
  {
    const std::jthread impatient([&](const std::stop_token& stop) {
      EXPECT_TRUE(HasCode(cache.GetOrCompute(key, one, own, {stop}), StatusCode::kCancelled));
    });
    EXPECT_TRUE(Eventually([&] { return WaiterCountOf(cache) == 1; }));
  }
  std::jthread waiter([&] { EXPECT_EQ(ValueOf(cache.GetOrCompute(key, one, own))->bytes, "own"); });
  EXPECT_TRUE(Eventually([&] { return WaiterCountOf(cache) == 1; }));
  released.Set();
}

TEST_F(WholeResults, AFailedComputationIsNotKept) {
  EXPECT_TRUE(
      HasCode(cache.GetOrCompute(key, one, [] { return Status(StatusCode::kIoError, "mine"); }),
              StatusCode::kIoError, "mine"));
  EXPECT_THROW(static_cast<void>(cache.GetOrCompute(
                   key, one, []() -> QueryResult { throw std::domain_error("x"); })),
               std::domain_error);
  EXPECT_EQ(
      ValueOf(cache.GetOrCompute(key, one, [] { return QueryResult{"too many", 5000}; }))->bytes,
      "too many");
  EXPECT_EQ(cache.stats().cached_query_count, 0);
}

// An answer spells out the key and versions that it was computed for.
TEST_F(WholeResults, ManyThreadsOnlyEverGetTheAnswerForTheirVersions) {
  Change([](ResultCacheOptions& o) {
    o.capacity_bytes = 30'000;
    o.elasticity_bytes = 5000;
  });
  std::array<std::atomic<uint64_t>, 4> versions{};
  RunThreads(8, [&](size_t thread) {
    std::mt19937_64 random(thread);
    for (int step = 0; step < 2000; ++step) {
      const QueryKey query = Numbered(static_cast<int>(random() % 12));
      Dependencies current;
      std::vector<std::string> pieces;
      for (size_t i = 0; i < versions.size(); ++i) {
        const uint64_t version = random() % 200 == 0 ? ++versions[i] : versions[i].load();
        current.push_back({"t", std::to_string(i), version});
        pieces.push_back(query.sql + " " + std::to_string(i) + "@" + std::to_string(version));
      }
      const std::string whole = pieces[0] + pieces[1] + pieces[2] + pieces[3];
      ASSERT_EQ(
          ValueOf(cache.GetOrCompute(query, current, [&] { return QueryResult{whole, 4}; }))->bytes,
          whole);
      PartitionPlan plan = cache.PlanPartitions(query, current);
      for (size_t i = 0; i < pieces.size(); ++i) {
        ASSERT_TRUE(plan.pieces()[i] ? plan.pieces()[i]->bytes == pieces[i]
                                     : plan.Put(i, {pieces[i], 1}).ok());
      }
      static_cast<void>(plan.Commit());
      if (random() % 100 == 0) cache.InvalidatePartition("t", "1");
      ASSERT_LE(cache.stats().used_bytes, 35'000);
    }
  });
  EXPECT_GT(cache.stats().whole_hit_count, 1000);
  EXPECT_GT(cache.stats().piece_hit_count, 1000);
  EXPECT_GT(cache.stats().evicted_count, 100);
  cache.Clear();
  EXPECT_EQ(cache.stats().used_bytes + cache.stats().cached_piece_count, 0);
}

TEST_F(WholeResults, UnfinishedWritersShareOneLimit) {
  ASSERT_OK(cache.SetOptions({.max_result_bytes = 6000, .capacity_bytes = 10000}));
  ResultWriter first = cache.BeginInsert(Numbered(1), one);
  ResultWriter second = cache.BeginInsert(Numbered(2), one);
  ASSERT_OK(first.Append(std::string(6000, 'a'), 1));
  ASSERT_OK(second.Append(std::string(4000, 'b'), 1));
  EXPECT_TRUE(HasCode(second.Append("b", 1), StatusCode::kNoSpace, "10000 bytes"));
  EXPECT_EQ(cache.stats().pending_bytes, 6000);
  EXPECT_TRUE(HasCode(second.Commit(), StatusCode::kNoSpace));
  EXPECT_OK(first.Commit());
}

TEST_F(WholeResults, AWriterRepeatsTheRefusalOfItsCommit) {
  ResultWriter writer = cache.BeginInsert(key, one);
  cache.Clear();
  for (int i = 0; i < 2; ++i) EXPECT_TRUE(HasCode(writer.Commit(), StatusCode::kCancelled));
  EXPECT_EQ(cache.stats().refused_count, 1);
}

}  // namespace
}  // namespace datacache::test
