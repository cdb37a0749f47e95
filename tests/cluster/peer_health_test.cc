#include "cluster/peer_health.h"

#include <gtest/gtest.h>

namespace datacache::test {
namespace {

using namespace std::chrono_literals;

class PeerHealthTest : public testing::Test {
 protected:
  using Outlook = internal::PeerHealth::Outlook;

  internal::PeerHealth health;
  internal::SteadyTime now;
};

TEST_F(PeerHealthTest, EachFailedRetryDoublesThePauseUpToALimit) {
  EXPECT_TRUE(health.MayCall(now));
  for (const auto pause : {2s, 4s, 8s, 16s, 32s, 64s, 64s}) {
    health.OnFailure(now);
    now += pause;
    EXPECT_FALSE(health.MayCall(now - 1ms));
    EXPECT_EQ(health.OutlookAt(now - 1ms), pause <= 8s ? Outlook::kPaused : Outlook::kLost);
    EXPECT_EQ(health.OutlookAt(now), Outlook::kMayCall);
    EXPECT_TRUE(health.MayCall(now));
    EXPECT_FALSE(health.MayCall(now)) << "only one call tries the peer";
  }
}

TEST_F(PeerHealthTest, OnlyTheAnswerToARetryEndsTheBackOff) {
  health.OnFailure(now);
  health.OnAnswer(/*was_slow=*/false, now);
  EXPECT_TRUE(health.is_backed_off()) << "that call began before the failure";
  ASSERT_TRUE(health.MayCall(now += 2s));
  health.OnAnswer(/*was_slow=*/false, now);
  EXPECT_FALSE(health.is_backed_off());
  health.OnFailure(now);
  EXPECT_TRUE(health.MayCall(now + 2s)) << "the pause is the first one again";
}

TEST_F(PeerHealthTest, ThreeSlowAnswersInARowCountAsAFailure) {
  for (const bool was_slow : {true, true, false, true, true}) health.OnAnswer(was_slow, now);
  EXPECT_FALSE(health.is_backed_off());
  health.OnAnswer(/*was_slow=*/true, now);
  EXPECT_FALSE(health.MayCall(now));
}

}  // namespace
}  // namespace datacache::test
