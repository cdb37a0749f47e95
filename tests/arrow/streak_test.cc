// How far the adapter works ahead of a scan.
#include <gtest/gtest.h>

#include <vector>

#include "adapters/arrow/scan_streak.h"

namespace datacache::test {
namespace {

using internal::ScanStreak;

std::vector<size_t> StartedBy(ScanStreak& streak, const std::vector<size_t>& opens) {
  std::vector<size_t> started;
  for (const size_t index : opens) {
    const ScanStreak::Step step = streak.OnOpen(index);
    for (size_t next = step.begin; next < step.end; ++next) started.push_back(next);
  }
  return started;
}

TEST(ScanStreak, StartsEachFileOnceInEachScan) {
  ScanStreak streak(6);
  for (int scan = 0; scan < 2; ++scan)
    EXPECT_EQ(StartedBy(streak, {0, 1, 3, 2, 5, 4}), (std::vector<size_t>{2, 3, 4, 5}));
}

TEST(ScanStreak, GoesAtMostSixteenAheadAndStartsAfreshAfterAJump) {
  ScanStreak streak(1000);
  EXPECT_EQ(StartedBy(streak, {0, 1, 2, 3, 4, 5, 6}).back(), 6U + 16);
  EXPECT_TRUE(StartedBy(streak, {500}).empty());
  EXPECT_EQ(StartedBy(streak, {501}), (std::vector<size_t>{502, 503, 504, 505}));
}

TEST(ScanStreak, DoesNotFollowAScanOfEveryThirdFile) {
  ScanStreak streak(1000);
  EXPECT_TRUE(StartedBy(streak, {0, 3, 6, 9, 12, 15, 18}).empty());
}

}  // namespace
}  // namespace datacache::test
