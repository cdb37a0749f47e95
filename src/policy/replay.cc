#include "datacache/tools.h"
#include "policy/simulated_cache.h"

namespace datacache {

uint64_t CountHits(std::span<const uint64_t> keys, EvictionPolicy policy, uint64_t capacity_count) {
  internal::SimulatedCache cache(policy, capacity_count);
  uint64_t hit_count = 0;
  for (const uint64_t key : keys) {
    const internal::SimulatedCache::Request request{key};
    hit_count += cache.Replay({&request, 1});
  }
  return hit_count;
}

}  // namespace datacache
