#pragma once

#include <cstdint>
#include <vector>

#include "policy/simulated_cache.h"

namespace datacache::test {

// A cache of keys of size 1, run by one of our eviction orders.
class OrderSimulator {
 public:
  OrderSimulator(EvictionPolicy policy, uint64_t capacity, uint32_t protected_percent = 65)
      : cache_(policy, capacity, protected_percent) {}

  // Requests the keys, and returns how many hit.
  uint64_t Hits(const std::vector<uint32_t>& keys) { return cache_.ReplayKeys(keys); }

 private:
  internal::SimulatedCache cache_;
};

inline double Percent(uint64_t part, uint64_t whole) {
  return 100 * static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace datacache::test
