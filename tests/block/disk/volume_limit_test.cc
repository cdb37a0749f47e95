#include "block/disk/volume_limit.h"
#include <gtest/gtest.h>

namespace datacache::internal {
namespace {

TEST(VolumeLimit, AFullVolumeLimitsTheDiskUntilSomeoneElseFreesSpace) {
  VolumeLimit volume(256 * kKiB);
  volume.Update({.was_refused = true, .held = {1024, 8}});
  ASSERT_TRUE(volume.limit());
  EXPECT_EQ(volume.limit()->data_units, 1024);
  volume.Update({.available_bytes = 2 * kMiB, .held = {512, 8}});
  EXPECT_TRUE(volume.limit()) << "the disk freed those 2 MiB itself";
  volume.Update({.available_bytes = 3 * kMiB, .held = {512, 8}});
  EXPECT_FALSE(volume.limit());
}

TEST(VolumeLimit, AVolumeThatShowsSpaceMustRefuseTwice) {
  VolumeLimit volume(256 * kKiB);
  volume.Update({.was_refused = true, .available_bytes = kGiB});
  EXPECT_FALSE(volume.limit());
  volume.Update({.was_refused = true, .available_bytes = kGiB});
  EXPECT_TRUE(volume.limit());
}

}  // namespace
}  // namespace datacache::internal
