#include "block/disk/disk_health.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

TEST(DiskHealth, OnlyErrorsInARowAndInOneDirectionMarkADiskFailed) {
  DiskHealth health;
  for (const Direction direction :
       {Direction::kRead, Direction::kWrite, Direction::kRead, Direction::kWrite})
    health.OnError(direction, {});
  health.OnSuccess(Direction::kRead);
  health.OnError(Direction::kRead, {});
  EXPECT_EQ(health.state(), DiskState::kHealthy);
  health.OnError(Direction::kWrite, {});
  EXPECT_EQ(health.state(), DiskState::kFailed);
}

TEST(DiskHealth, ThePauseDoublesUpToItsLimitAndASuccessResetsIt) {
  DiskHealth health;
  SteadyTime now;
  const auto expect_pause = [&](int seconds) {
    health.Suspend(DiskState::kFailed, now);
    now += std::chrono::seconds(seconds);
    EXPECT_FALSE(health.IsRetryDue(now - std::chrono::milliseconds(1))) << seconds;
    EXPECT_TRUE(health.IsRetryDue(now)) << seconds;
    health.Resume();
  };
  for (const int seconds : {1, 2, 4, 8, 16, 32, 32}) expect_pause(seconds);
  health.OnSuccess(Direction::kRead);
  expect_pause(1);
}

TEST(DiskHealth, AFullVolumeDoesNotHideAFailure) {
  DiskHealth health;
  health.Suspend(DiskState::kFull, {});
  EXPECT_EQ(health.state(), DiskState::kFull);
  health.Suspend(DiskState::kFailed, {});
  health.Suspend(DiskState::kFull, {});
  EXPECT_EQ(health.state(), DiskState::kFailed);
}

}  // namespace
}  // namespace datacache::internal
