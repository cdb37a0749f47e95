#include "policy/simulated_cache.h"

#include <gtest/gtest.h>

#include <vector>

namespace datacache::test {
namespace {

uint64_t SimulatedHits(EvictionPolicy policy, uint64_t capacity,
                       const std::vector<internal::SimulatedCache::Request>& requests) {
  return internal::SimulatedCache(policy, capacity).Replay(requests);
}

TEST(SimulatedCache, AReadFindsItsHitsBeforeItsMissesEvictThem) {
  for (const bool is_one_read : {false, true}) {
    EXPECT_EQ(SimulatedHits(EvictionPolicy::kLru, 2,
                            {{2}, {3}, {1}, {.key = 2, .is_same_read = is_one_read}}),
              is_one_read ? 1 : 0);
  }
}

TEST(SimulatedCache, OnePassProtectsNothing) {
  for (const bool is_one_pass : {false, true}) {
    EXPECT_EQ(SimulatedHits(EvictionPolicy::kSlru, 2,
                            {{1}, {.key = 1, .is_same_pass = is_one_pass}, {2}, {3}, {1}}),
              is_one_pass ? 1 : 2);
  }
}

TEST(SimulatedCache, LightKeysShareTheRoomOfAHeavyOne) {
  EXPECT_EQ(SimulatedHits(EvictionPolicy::kLru, 4, {{1, 2}, {2, 2}, {3, 5}, {1, 2}, {2, 2}}), 2);
}

}  // namespace
}  // namespace datacache::test
