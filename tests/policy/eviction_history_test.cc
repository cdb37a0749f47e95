#include "policy/eviction_history.h"

#include <gtest/gtest.h>

#include "base/arithmetic.h"

namespace datacache::test {
namespace {

TEST(EvictionHistory, AStampIsGivenOnceAndLostWhenTheCacheHasGrownFar) {
  internal::EvictionHistory history;
  const uint64_t key = internal::Mix64(1);
  EXPECT_EQ(history.Take(key), 0);
  history.FitTo(1000);
  history.Remember(key, 7, 0);
  history.FitTo(1200);
  EXPECT_EQ(history.Take(internal::Mix64(2)), 0);
  EXPECT_EQ(history.Take(key), 7);
  EXPECT_EQ(history.Take(key), 0);
  history.Remember(key, 8, 0);
  history.FitTo(10'000);
  EXPECT_EQ(history.Take(key), 0);
}

TEST(EvictionHistory, SomeKeysOfALoopTenTimesItsSizeAreStillKnown) {
  internal::EvictionHistory history;
  history.FitTo(512);  // room for 1,024 keys
  for (uint64_t i = 1; i <= 10'240; ++i) history.Remember(internal::Mix64(i), i, 0);
  int known_count = 0;
  for (uint64_t i = 1; i <= 5120; ++i) known_count += history.Take(internal::Mix64(i)) == i ? 1 : 0;
  EXPECT_GT(known_count, 0) << "overwriting the oldest keys would leave none of the first half";
}

}  // namespace
}  // namespace datacache::test
