#include "policy/use_profile.h"

#include <gtest/gtest.h>

#include <vector>

namespace datacache::test {
namespace {

using internal::UseProfile;

TEST(UseProfile, TheClassRisesWithUsesAndFallsAfterALongPause) {
  UseProfile profile;
  std::vector<size_t> classes;
  for (int use = 1; use <= 14; ++use, profile = profile.AfterUse(0))
    classes.push_back(profile.key_class());
  EXPECT_EQ(classes, (std::vector<size_t>{0, 1, 2, 3, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6}));
  EXPECT_EQ(profile.AfterUse(7).key_class(), 12);
  EXPECT_EQ(profile.AfterUse(1'000'000).key_class(), 19);
}

TEST(UseProfile, ANodeHasARankOnceItIsReusedAndARestartKeepsThatRank) {
  internal::OrderNode node;
  UseProfile().AfterUse(1'000'000).StoreIn(node);
  EXPECT_EQ(node.rank, 1);
  EXPECT_EQ(UseProfile::Of(node).key_class(), 19);
  for (uint8_t rank = 0; rank < 4; ++rank) {
    UseProfile::OfRank(rank).StoreIn(node);
    EXPECT_EQ(node.rank, rank);
  }
}

}  // namespace
}  // namespace datacache::test
