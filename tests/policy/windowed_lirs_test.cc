#include "policy/windowed_lirs.h"

#include <gtest/gtest.h>

#include "base/arithmetic.h"
#include "policy/simulated_cache.h"

namespace datacache::test {
namespace {

TEST(WindowedLirs, ASmallWindowKeepsPartOfALoopAndAFullWindowIsLru) {
  const auto hits_in_last_round = [](uint32_t window_percent) {
    internal::SimulatedCache cache(std::make_unique<internal::WindowedLirs>(
        internal::WindowedLirs::Window{window_percent, false}, internal::SimulatedCache::KeyOf));
    cache.SetCapacity(100);
    int hit_count = 0;
    for (int round = 0; round < 4; ++round) {
      hit_count = 0;
      for (uint64_t key = 1; key <= 150; ++key)
        hit_count += cache.Request(internal::Mix64(key)) ? 1 : 0;
    }
    return hit_count;
  };
  EXPECT_GE(hits_in_last_round(1), 95);
  EXPECT_EQ(hits_in_last_round(100), 0);
}

}  // namespace
}  // namespace datacache::test
