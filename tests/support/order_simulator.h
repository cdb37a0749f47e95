#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/arithmetic.h"
#include "policy/simulated_cache.h"

namespace datacache::test {

// A cache of keys of size 1, run by one of our eviction orders.
class OrderSimulator {
 public:
  OrderSimulator(EvictionPolicy policy, uint64_t capacity, uint32_t protected_percent = 65)
      : cache_(internal::NewEvictionOrder(policy, protected_percent,
                                          internal::SimulatedCache::KeyOf)) {
    cache_.SetCapacity(capacity);
  }

  // Requests the keys, and returns how many hit.
  uint64_t Hits(const std::vector<uint32_t>& keys) {
    uint64_t hit_count = 0;
    for (const uint32_t key : keys) hit_count += cache_.Request(internal::Mix64(key + 1)) ? 1U : 0U;
    return hit_count;
  }

 private:
  internal::SimulatedCache cache_;
};

inline double Percent(uint64_t part, uint64_t whole) {
  return 100 * static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace datacache::test
