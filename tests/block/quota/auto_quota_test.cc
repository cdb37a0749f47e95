#include "block/quota/auto_quota.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

VolumeUse VolumeFilledTo(uint64_t percent, bool cache_is_full) {
  return {{0, 100 * kGiB, (100 - percent) * kGiB}, 30 * kGiB, 2, cache_is_full};
}

TEST(AutoQuotaRule, TheSafeQuotaIsSharedByTheDisksOfAVolume) {
  EXPECT_EQ(VolumeFilledTo(50, false).SafeQuota({}), 30 * kGiB);
  EXPECT_EQ(VolumeFilledTo(100, false).SafeQuota({}), 5 * kGiB);
}

TEST(AutoQuotaRule, ItShrinksAtOnceButGrowsOnlyAfterAnUnbrokenIdleTime) {
  using Step = AutoQuota::Step;
  const AutoQuotaOptions options;
  AutoQuota rule;
  const SteadyTime start;
  EXPECT_EQ(rule.Decide(VolumeFilledTo(91, false), options, start), Step::kShrink);
  EXPECT_EQ(rule.Decide(VolumeFilledTo(50, true), options, start), Step::kStay);
  EXPECT_EQ(rule.Decide(VolumeFilledTo(50, false), options, start + options.idle_time),
            Step::kStay);
  EXPECT_EQ(rule.Decide(VolumeFilledTo(50, true), options, start + options.idle_time), Step::kGrow);
  EXPECT_EQ(rule.Decide(VolumeFilledTo(70, true), options, start + options.idle_time), Step::kStay);
  EXPECT_EQ(rule.Decide(VolumeFilledTo(50, true), options, start + options.idle_time), Step::kStay);
}

}  // namespace
}  // namespace datacache::internal
