#include "policy/eviction_history.h"

#include <gtest/gtest.h>

#include "base/arithmetic.h"

namespace datacache::test {
namespace {

TEST(EvictionHistory, AnEntryIsGivenOnceAndLostWhenTheCacheHasGrownFar) {
  internal::EvictionHistory history;
  const uint64_t key = internal::Mix64(1);
  EXPECT_TRUE(history.Remember(key, {6})) << "without room, the entry itself is forgotten";
  EXPECT_TRUE(history.FitTo(2000));
  EXPECT_FALSE(history.Remember(key, {7, internal::UseProfile(200)}));
  EXPECT_FALSE(history.FitTo(2400));
  EXPECT_FALSE(history.Take(internal::Mix64(2)));
  const auto entry = history.Take(key).value_or(internal::EvictionHistory::Entry{});
  EXPECT_EQ(entry.tick, 7);
  EXPECT_EQ(entry.profile.code(), 200);
  EXPECT_FALSE(history.Take(key));
  history.Remember(key, {8});
  EXPECT_TRUE(history.FitTo(10'000));
  EXPECT_FALSE(history.Take(key));
}

TEST(EvictionHistory, ItForgetsTheOldestAndReportsEach) {
  internal::EvictionHistory history;
  history.FitTo(1024);  // room for 4,096 keys
  int forgotten_count = 0;
  for (uint64_t i = 1; i <= 40'000; ++i)
    forgotten_count += history.Remember(internal::Mix64(i), {i}) ? 1 : 0;
  EXPECT_EQ(forgotten_count, 40'000 - 4096);
  for (uint64_t i = 39'800; i <= 40'000; ++i) EXPECT_TRUE(history.Take(internal::Mix64(i))) << i;
}

}  // namespace
}  // namespace datacache::test
