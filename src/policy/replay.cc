#include "datacache/tools.h"
#include "policy/simulated_cache.h"

namespace datacache {

uint64_t CountHits(std::span<const uint64_t> keys, EvictionPolicy policy, uint64_t capacity_count) {
  return internal::SimulatedCache(policy, capacity_count).ReplayKeys(keys);
}

}  // namespace datacache
