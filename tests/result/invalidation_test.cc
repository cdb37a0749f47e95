// An invalidation touches only what it names.
#include <atomic>

#include "base/access.h"
#include "result/result_store.h"
#include "support/concurrency.h"
#include "support/result_fixture.h"

namespace datacache::test {
namespace {

class ResultInvalidation : public ResultFixture {
 protected:
  void InvalidateOthers() {
    cache.InvalidateTable("other");
    cache.InvalidatePartition("t", "other");
    cache.InvalidateUser("other");
    cache.InvalidateQuery({"other"});
  }

  const Dependencies read = {{"t", "p", 1}};
};

TEST_F(ResultInvalidation, EqualCallsComputeOnceWhileOtherNamesAreInvalidated) {
  constexpr size_t kCallCount = 32;
  std::atomic<int> compute_count = 0;
  RunThreads(kCallCount, [&](size_t thread) {
    EXPECT_TRUE(Eventually([&] { return cache.stats().query_count == thread; }));
    InvalidateOthers();
    EXPECT_OK(cache.GetOrCompute(key, read, [&] {
      const auto& computations = internal::Access::ImplOf(cache)->computations;
      if (++compute_count == 1) {
        EXPECT_TRUE(Eventually([&] { return computations.waiter_count() == kCallCount - 1; }));
      }
      return QueryResult{"r", 1};
    }));
  });
  EXPECT_EQ(compute_count, 1);
}

TEST_F(ResultInvalidation, ACallAfterItDoesNotJoinAComputationThatItCovers) {
  const auto outer = cache.GetOrCompute(key, read, [&] {
    cache.InvalidatePartition("t", "p");
    EXPECT_OK(cache.GetOrCompute(key, read, [] { return QueryResult{"new", 1}; }));
    return QueryResult{"old", 1};
  });
  EXPECT_EQ(ValueOf(outer)->bytes, "old");
  EXPECT_EQ(cache.Lookup(key, read).result->bytes, "new");
}

TEST_F(ResultInvalidation, AWriterOutlastsAnyNumberOfInvalidationsOfTheSameOtherNames) {
  ResultWriter writer = cache.BeginInsert(key, read);
  for (int i = 0; i < 4000; ++i) InvalidateOthers();
  EXPECT_OK(writer.Commit());
}

TEST_F(ResultInvalidation, AWriterStaysCoveredHoweverManyOtherNamesFollow) {
  ResultWriter writer = cache.BeginInsert(key, read);
  cache.InvalidateTable("t");
  for (int i = 0; i < 30'000; ++i) cache.InvalidateTable(std::to_string(i));
  EXPECT_TRUE(HasCode(writer.Commit(), StatusCode::kCancelled));
  EXPECT_OK(cache.BeginInsert(key, read).Commit());
}

TEST_F(ResultInvalidation, APartitionTakesItsOwnPieceOrAllThatJoinIt) {
  const Dependencies days = {{"t", "a", 1}, {"t", "b", 1}, {"t", "c", 1}};
  PartitionPlan plan = cache.PlanPartitions(key, days, Dependencies{{"t", "", 1}, {"u", "", 1}});
  for (size_t i = 0; i < days.size(); ++i) ASSERT_OK(plan.Put(i, {}));
  ASSERT_OK(plan.Commit());
  cache.InvalidatePartition("t", "b");
  EXPECT_EQ(cache.stats().cached_piece_count, 2);
  cache.InvalidatePartition("u", "any");
  EXPECT_EQ(cache.stats().used_bytes, 0);
}

TEST_F(ResultInvalidation, ItGoesOnUntilAllThatItCoversIsGone) {
  for (int i = 0; i < 1000; ++i) ASSERT_OK(cache.Insert({std::to_string(i)}, read, {}));
  cache.InvalidateTable("t");
  EXPECT_EQ(cache.stats().used_bytes, 0);
}

TEST(ResultTableSteps, AStepIsBoundedAndEndsAtTheResultsFromAfterTheClear) {
  internal::ResultTable table;
  for (uint64_t i = 1; i <= 100; ++i) {
    const Dependencies read = {{i % 2 == 0 ? "even" : "odd", "", 1}};
    table.Put(internal::EncodeKey(ResultMode::kWhole, {std::to_string(i)}),
              std::make_shared<internal::StoredResult>(internal::StoredResult{
                  .result = std::make_shared<QueryResult>(),
                  .dependencies = std::make_shared<internal::DependencySet>(read),
                  .begun = {i}}),
              {}, {});
  }
  const internal::Moment clear{61};
  EXPECT_EQ(table.InvalidateSome(internal::TagOfTable("unused"), clear, 20), 0);
  EXPECT_EQ(table.InvalidateSome(internal::TagOfTable("even"), clear, 20), 20);
  EXPECT_EQ(table.InvalidateSome(internal::TagOfTable("even"), clear, 20), 10);
  EXPECT_EQ(table.TakeRemoved().size(), 30);
}

}  // namespace
}  // namespace datacache::test
