#include "model/recent_invalidations.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace datacache::test {
namespace {

using Recent = internal::RecentInvalidations<uint64_t>;

TEST(RecentInvalidations, RepeatsOfAFewNamesNeverAffectAnotherName) {
  Recent recent(4);
  for (uint64_t time = 1; time <= 100; ++time) recent.Add(time % 4, time);
  EXPECT_EQ(recent.LastOf(0), 100);
  EXPECT_EQ(recent.LastOf(1), 97);
  EXPECT_EQ(recent.LastOf(4), 0);
}

TEST(RecentInvalidations, TheLatestNamesAreExactAndTheOldestAreForgotten) {
  Recent recent(4);
  for (uint64_t time = 1; time <= 100; ++time) {
    recent.Add(time, time);
    for (uint64_t name = time; name > 0 && name + 4 > time; --name)
      EXPECT_EQ(recent.LastOf(name), name);
  }
  EXPECT_GE(recent.LastOf(1), 92) << "it remembers at most 8 names";
  EXPECT_LE(recent.LastOf(1), 96);
}

TEST(RecentInvalidations, AnAnswerIsNeverEarlierThanTheTruth) {
  constexpr uint64_t kSeed = 1;
  SCOPED_TRACE(kSeed);
  std::mt19937_64 random(kSeed);
  Recent recent(4);
  std::map<uint64_t, uint64_t> truth;
  for (uint64_t time = 1; time <= 500; ++time) {
    const uint64_t invalidated = random() % 20;
    recent.Add(invalidated, truth[invalidated] = time);
    for (const auto& [name, last] : truth) ASSERT_GE(recent.LastOf(name), last) << time;
  }
}

}  // namespace
}  // namespace datacache::test
