#include "block/format/epochs.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

TEST(Epochs, OnlyACommittedEpochMakesAnotherDiskStale) {
  const Epochs away;
  Epochs present;
  present.Prepare(7);
  EXPECT_FALSE(away.IsStaleBeside(present)) << "a crash came between the two steps";
  const Epochs prepared_only = present;
  present.committed = 7;
  EXPECT_TRUE(away.IsStaleBeside(present));
  EXPECT_FALSE(prepared_only.IsStaleBeside(present));
  EXPECT_FALSE(present.IsStaleBeside(away));
}

TEST(Epochs, AMergeTakesTheLongerHistoryInEitherOrder) {
  const Epochs older{{1}, 1};
  const Epochs newer{{1, 2}, 2};
  for (auto [merged, other] : {std::pair(older, newer), std::pair(newer, older)}) {
    merged.Merge(other, 99);
    EXPECT_EQ(merged, newer);
  }
}

TEST(Epochs, HistoriesThatDivergedMakeBothDisksStale) {
  const Epochs left{{1, 2}, 2};
  const Epochs right{{1, 3}, 3};
  Epochs merged = left;
  merged.Merge(right, 99);
  EXPECT_TRUE(left.IsStaleBeside(merged));
  EXPECT_TRUE(right.IsStaleBeside(merged));
  EXPECT_FALSE(merged.IsStaleBeside(left) || merged.IsStaleBeside(right) ||
               merged.IsStaleBeside(merged));
}

TEST(Epochs, TheOldestAreForgotten) {
  Epochs epochs;
  for (uint64_t epoch = 1; epoch <= Epochs::kMaxPrepared + 1; ++epoch) epochs.Prepare(epoch);
  EXPECT_EQ(epochs.prepared.size(), Epochs::kMaxPrepared);
  EXPECT_FALSE(epochs.HasPrepared(1));
  EXPECT_TRUE(epochs.HasPrepared(2));
}

}  // namespace
}  // namespace datacache::internal
