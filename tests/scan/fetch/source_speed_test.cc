#include "scan/fetch/source_speed.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class SourceSpeedTest : public testing::Test {
 protected:
  static constexpr uint64_t kSize = 256 << 10;
  internal::SourceSpeed speed;
  const internal::SteadyTime start{1h};
};

TEST_F(SourceSpeedTest, BeatsADiskOnlyAtASizeThatWasMeasuredFaster) {
  EXPECT_FALSE(speed.Beats(1h, kSize, start));
  speed.OnCall(kSize, 20ms, start);
  EXPECT_TRUE(speed.Beats(21ms, kSize, start));
  EXPECT_FALSE(speed.Beats(20ms, kSize, start));
  EXPECT_FALSE(speed.Beats(1h, 2 * kSize, start));
}

TEST_F(SourceSpeedTest, ANewCallMovesTheAverageByAQuarter) {
  speed.OnCall(kSize, 20ms, start);
  speed.OnCall(kSize, 100ms, start);
  EXPECT_FALSE(speed.Beats(40ms, kSize, start));
  EXPECT_TRUE(speed.Beats(41ms, kSize, start));
}

TEST_F(SourceSpeedTest, ProbesComeOnceASecondAndLessOftenForASlowSource) {
  EXPECT_TRUE(speed.TakeProbeTurn(kSize, start));
  EXPECT_FALSE(speed.TakeProbeTurn(kSize, start + 999ms));
  EXPECT_TRUE(speed.TakeProbeTurn(kSize, start + 1s));
  speed.OnCall(kSize, 1s, start + 2s);
  EXPECT_FALSE(speed.TakeProbeTurn(kSize, start + 21s));
  EXPECT_TRUE(speed.TakeProbeTurn(kSize, start + 22s));
}

TEST_F(SourceSpeedTest, AfterABackOffItMustBeMeasuredAgain) {
  speed.OnCall(kSize, 20ms, start);
  speed.BackOff(10s, start);
  EXPECT_FALSE(speed.TakeProbeTurn(kSize, start + 9s));
  EXPECT_FALSE(speed.Beats(1s, kSize, start + 10s));
  EXPECT_TRUE(speed.TakeProbeTurn(kSize, start + 10s));
  speed.OnCall(kSize, 20ms, start + 10s);
  EXPECT_TRUE(speed.Beats(1s, kSize, start + 10s));
}

TEST_F(SourceSpeedTest, AHitWaitsFourUsualTimesAndNeverLongerThanItsDisk) {
  EXPECT_EQ(speed.TimeLimit(3s, kSize), 3s);
  speed.OnCall(kSize, 20ms, start);
  EXPECT_EQ(speed.TimeLimit(3s, kSize), 80ms);
  EXPECT_EQ(speed.TimeLimit(30ms, kSize), 30ms);
  speed.OnCall(1, 1us, start);
  EXPECT_EQ(speed.TimeLimit(3s, 1), 10ms);
}

TEST(SourceSpeedsTest, FilesOfOneHostShareTheirSpeed) {
  internal::SourceSpeeds speeds;
  EXPECT_EQ(&speeds.Of("s3://bucket/a"), &speeds.Of("s3://bucket/b/c"));
  EXPECT_EQ(&speeds.Of("/mnt/a"), &speeds.Of("b"));
  EXPECT_NE(&speeds.Of("s3://bucket/a"), &speeds.Of("s3://other/a"));
}

}  // namespace
}  // namespace datacache::test
