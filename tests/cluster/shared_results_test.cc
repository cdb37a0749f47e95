// Results on the node that owns their query.
#include "support/cluster_fixture.h"

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class SharedResults : public ClusterFixture {
 protected:
  SharedResults() {
    SetMembers("abo");
    key = QueryOwnedBy("o");
  }

  static std::vector<Dependency> Version(uint64_t number) {
    return {{"t", "p", number}, {"u", "", std::string("snapshot")}};
  }

  Member& owner = Add("o");
  ResultCache& a = Add("a").cache->result_cache();
  ResultCache& b = Add("b").cache->result_cache();
  QueryKey key;
};

TEST_F(SharedResults, AWholeResultIsKeptByItsOwnerAndValidatedForEveryNode) {
  EXPECT_EQ(b.Lookup(key, Version(1)).reason, MissReason::kUnknownQuery);
  ASSERT_OK(a.Insert(key, Version(1), {"rows", 7}));
  EXPECT_EQ(a.stats().cached_query_count, 0);
  for (ResultCache* const cache : {&a, &b, &owner.cache->result_cache()}) {
    const ResultLookup hit = cache->Lookup(key, Version(1));
    ASSERT_TRUE(hit.result);
    EXPECT_EQ(hit.result->bytes + std::to_string(hit.result->row_count), "rows7");
    const ResultLookup miss = cache->Lookup(key, Version(2));
    EXPECT_EQ(miss.reason, MissReason::kChanged);
    EXPECT_EQ(miss.table + miss.partition, "tp");
  }
  EXPECT_EQ(ValueOf(b.GetOrCompute(key, Version(1), [] { return QueryResult{"again"}; }))->bytes,
            "rows");
}

TEST_F(SharedResults, ALookupBeforePlanningChecksWhatTheOwnerRemembers) {
  const Dependency read[] = {{"t", "p", uint64_t{1}}};
  ASSERT_OK(a.Insert(key, read, {"rows"},
                     {.partition_sets = {{"t", {{"p", uint64_t{1}}, {"q", uint64_t{1}}}}}}));
  for (const uint64_t passed_over : {1U, 2U}) {
    const ResultLookup lookup = b.LookupUnplanned(key, [&](const std::string&, auto) {
      return TableState{{}, {{"p", uint64_t{1}}, {"q", passed_over}}};
    });
    EXPECT_EQ(lookup.result != nullptr, passed_over == 1);
  }
}

TEST_F(SharedResults, PiecesFromOneNodeServeAnother) {
  std::vector<Dependency> days = {
      {"t", "1", uint64_t{1}}, {"t", "2", uint64_t{1}}, {"t", "3", uint64_t{1}}};
  PartitionPlan first = a.PlanPartitions(key, days, Version(1));
  for (size_t i = 0; i < days.size(); ++i) ASSERT_OK(first.Put(i, {days[i].partition}));
  ASSERT_OK(first.Commit());
  days[1].version = uint64_t{2};
  const PartitionPlan second = b.PlanPartitions(key, days, Version(1));
  ASSERT_EQ(second.missing(), (std::vector<PartitionPlan::Range>{{1, 2}}));
  EXPECT_EQ(second.pieces()[2]->bytes, "3");
  EXPECT_EQ(b.PlanPartitions(key, days, Version(2)).missing(),
            (std::vector<PartitionPlan::Range>{{0, 3}}));
}

TEST_F(SharedResults, AnUnreachableOrDamagingOwnerIsAMiss) {
  ASSERT_OK(a.Insert(key, Version(1), {"rows"}));
  using Fault = decltype(Member::fault);
  for (const Fault& fault : std::vector<Fault>{
           [](auto, auto) { return Status(StatusCode::kDeadlineExceeded, "no answer"); },
           [](auto, auto results) {
             return results->pieces.at(0).result =
                        std::make_shared<QueryResult>(QueryResult{"rowz"}),
                    Status();
           },
           [](auto, auto results) {
             return results->dependencies.at(0).version = uint64_t{2}, Status();
           },
           [](auto, auto results) { return results->pieces.at(0).age += 1s, Status(); },
       }) {
    owner.fault = fault;
    clock->Advance(100s);
    EXPECT_EQ(b.Lookup(key, Version(1)).reason, MissReason::kUnreachable);
    EXPECT_EQ(
        ValueOf(b.GetOrCompute(key, Version(1), [] { return QueryResult{"computed"}; }))->bytes,
        "computed");
    EXPECT_FALSE(a.Insert(key, Version(1), {"later"}).ok());
  }
  EXPECT_EQ(owner.cache->result_cache().Lookup(key, Version(1)).result->bytes, "rows");
}

TEST_F(SharedResults, ACancellationEndsACallToTheOwnerAndIsNotHeldAgainstIt) {
  ASSERT_OK(a.Insert(key, Version(1), {"rows"}));
  std::stop_source query;
  owner.fault = [&](auto, auto) { return query.request_stop(), Status(); };
  const auto result =
      b.GetOrCompute(key, Version(1), [] { return QueryResult{"again"}; }, {query.get_token()});
  EXPECT_TRUE(HasCode(result.status(), StatusCode::kCancelled));
  EXPECT_TRUE(b.Lookup(key, Version(1)).result);
}

TEST_F(SharedResults, AQueryThatIsCancelledWhileItComputesDoesNotWaitToStoreItsResult) {
  std::stop_source query;
  uint64_t calls_before = 0;
  const auto compute = [&] {
    query.request_stop();
    calls_before = owner.call_count;
    return QueryResult{"rows"};
  };
  EXPECT_EQ(ValueOf(b.GetOrCompute(key, Version(1), compute, {query.get_token()}))->bytes, "rows");
  EXPECT_EQ(owner.call_count, calls_before);
}

TEST_F(SharedResults, AnOwnerThatGaveNoAnswerIsNotAskedAgainBeforeTheComputation) {
  owner.fault = [](auto, auto) { return Status(StatusCode::kUnsupported, "no results here"); };
  EXPECT_OK(b.GetOrCompute(key, Version(1), [this] {
    EXPECT_EQ(owner.call_count, 1);
    return QueryResult{"rows"};
  }));
}

TEST_F(SharedResults, AQueryPastItsDeadlineAsksNoOwner) {
  const auto result = b.GetOrCompute(key, Version(1), [] { return QueryResult{"rows"}; },
                                     {.deadline = std::chrono::steady_clock::now()});
  EXPECT_TRUE(HasCode(result.status(), StatusCode::kDeadlineExceeded));
  EXPECT_EQ(owner.call_count, 0);
}

TEST_F(SharedResults, TheOwnersLimitsHoldAndARefusalIsNoFailure) {
  ASSERT_OK(owner.cache->Set("cache_result_max_row_count", "5"));
  EXPECT_TRUE(HasCode(a.Insert(key, Version(1), {"", 6}), StatusCode::kTooLarge));
  EXPECT_OK(a.Insert(key, Version(1), {"", 5}));
}

TEST_F(SharedResults, AClearHoldsOnTheNodeThatMadeIt) {
  ASSERT_OK(a.Insert(key, Version(1), {"rows"}));
  clock->Advance(1s);
  b.InvalidateTable("t");
  EXPECT_EQ(b.Lookup(key, Version(1)).reason, MissReason::kCleared);
  EXPECT_TRUE(a.Lookup(key, Version(1)).result);

  ResultWriter slow = a.BeginInsert(key, Version(1));
  clock->Advance(1s);
  owner.cache->result_cache().InvalidateUser("ann");
  EXPECT_TRUE(HasCode(slow.Commit(), StatusCode::kCancelled));
  clock->Advance(3s);
  ASSERT_OK(a.Insert(key, Version(1), {"new"}));
  EXPECT_TRUE(b.Lookup(key, Version(1)).result);
}

TEST_F(SharedResults, AClearCoversAResultThatIsOnItsWay) {
  owner.fault = [this](auto, auto) {
    clock->Advance(2ms);
    owner.cache->result_cache().InvalidateTable("t");
    return clock->Advance(30ms), Status();
  };
  EXPECT_TRUE(HasCode(a.Insert(key, Version(1), {"rows"}), StatusCode::kCancelled));
}

TEST_F(SharedResults, AClearVoidsAGetOrComputeThatIsStillLookingItUp) {
  owner.fault = [this](auto, auto) {
    if (owner.call_count == 1) b.InvalidateTable("t");
    return Status();
  };
  EXPECT_OK(b.GetOrCompute(key, Version(1), [] { return QueryResult{"planned before"}; }));
  EXPECT_FALSE(a.Lookup(key, Version(1)).result);
}

TEST_F(SharedResults, ASlowQueryDoesNotReplaceTheResultOfALaterOne) {
  ResultWriter slow = a.BeginInsert(key, Version(1));
  clock->Advance(1s);
  ASSERT_OK(b.Insert(key, Version(2), {"later"}));
  ASSERT_OK(slow.Commit());
  EXPECT_TRUE(a.Lookup(key, Version(2)).result);
}

TEST_F(SharedResults, WithSharingOffEachNodeKeepsItsOwn) {
  Options changed = node("a").cache->options();
  changed.cluster.share_results = false;
  ASSERT_OK(node("a").cache->SetOptions(changed));
  ASSERT_OK(a.Insert(key, Version(1), {"rows"}));
  EXPECT_TRUE(a.Lookup(key, Version(1)).result);
  EXPECT_EQ(owner.call_count, 0);
  const QueryKey its_own = QueryOwnedBy("a");
  ASSERT_OK(a.Insert(its_own, Version(1), {"rows"}));
  EXPECT_FALSE(b.Lookup(its_own, Version(1)).result);
  EXPECT_TRUE(HasCode(b.Insert(its_own, Version(1), {"rows"}), StatusCode::kDisabled));
}

}  // namespace
}  // namespace datacache::test
