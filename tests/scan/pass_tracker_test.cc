#include "scan/pass_tracker.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

using internal::Use;

TEST(PassTrackerTest, OverlappingReadsThatMoveOnAreOnePass) {
  internal::PassTracker passes(10);
  EXPECT_EQ(passes.Classify(3, 0, 110), Use::kNew);
  for (uint32_t at = 100; at < 1000; at += 100)
    EXPECT_EQ(passes.Classify(3, at, 110), Use::kSamePass);
  EXPECT_EQ(passes.Classify(3, 0, 110), Use::kNew);
}

TEST(PassTrackerTest, ReadsThatFillAGapAreTheSamePassUntilTheyMustRepeat) {
  internal::PassTracker passes(10);
  EXPECT_EQ(passes.Classify(0, 900, 100), Use::kNew);
  EXPECT_EQ(passes.Classify(0, 0, 100), Use::kSamePass);
  EXPECT_EQ(passes.Classify(0, 100, 800), Use::kSamePass);
  EXPECT_EQ(passes.Classify(0, 500, 1), Use::kNew);
}

TEST(PassTrackerTest, ColumnsAtARoundDistanceAreTrackedApart) {
  internal::PassTracker passes(100'000);
  for (uint32_t at = 0; at < 300; at += 100) {
    for (uint32_t block_id = 0; block_id < 100'000; block_id += 512)
      EXPECT_EQ(passes.Classify(block_id, at, 100), at == 0 ? Use::kNew : Use::kSamePass);
  }
}

TEST(PassTrackerTest, ABlockThatLostItsSlotBeginsANewPass) {
  internal::PassTracker passes(100'000);
  passes.Classify(1, 0, 100);
  EXPECT_EQ(passes.Classify(510, 100, 100), Use::kNew);
  EXPECT_EQ(passes.Classify(1, 200, 100), Use::kNew);
}

}  // namespace
}  // namespace datacache::test
