#include "base/arithmetic.h"
#include "datacache/tools.h"
#include "policy/simulated_cache.h"

namespace datacache {

uint64_t CountHits(std::span<const uint64_t> keys, EvictionPolicy policy, uint64_t capacity_count) {
  using internal::SimulatedCache;
  SimulatedCache cache(internal::NewEvictionOrder(policy, BlockCacheOptions().protected_percent,
                                                  SimulatedCache::KeyOf));
  cache.SetCapacity(capacity_count);
  uint64_t hit_count = 0;
  for (const uint64_t key : keys) hit_count += cache.Request(internal::Mix64(key + 1)) ? 1U : 0U;
  return hit_count;
}

}  // namespace datacache
