#include "block/invalidation/invalidation_journal.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

TEST(InvalidationJournal, AnInvalidationCountsForWhatItMayCover) {
  InvalidationJournal journal;
  journal.Record(Invalidation::File("a"), 10);
  journal.Record(Invalidation::Partition("t", "p"), 20);
  EXPECT_EQ(journal.LastFor("a", "other", ""), 10);
  EXPECT_EQ(journal.LastFor("b", "t", "p"), 20);
  EXPECT_EQ(journal.LastFor("b", "t", "q"), 0);
  EXPECT_EQ(journal.LastFor("b", "t", ""), 20) << "its partition is not known";
  EXPECT_EQ(journal.LastFor("b", "", ""), 20) << "its table is not known";
}

TEST(InvalidationJournal, WhatIsStoredNeverGivesATimeThatIsTooEarly) {
  InvalidationJournal journal;
  const std::optional<std::string> stored = journal.Record(Invalidation::File("a"), 100);
  ASSERT_TRUE(stored);
  EXPECT_FALSE(journal.Record(Invalidation::File("b"), 160)) << "the stored form covers it";
  InvalidationJournal after_a_crash;
  after_a_crash.Merge(*stored);
  EXPECT_GE(after_a_crash.LastFor("b", "t", ""), 160);

  InvalidationJournal after_a_stop;
  after_a_stop.Merge(*journal.Encode(20));  // room for one entry
  EXPECT_EQ(after_a_stop.LastFor("b", "t", ""), 160);
  EXPECT_EQ(after_a_stop.LastFor("a", "t", ""), 100);
}

}  // namespace
}  // namespace datacache::internal
