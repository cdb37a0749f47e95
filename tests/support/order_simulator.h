#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "datacache/options.h"

namespace datacache::test {

// A cache of keys of size 1, run by one of our eviction orders.
class OrderSimulator {
 public:
  OrderSimulator(EvictionPolicy policy, uint64_t capacity, uint32_t protected_percent = 65);
  ~OrderSimulator();

  // Requests the keys, which are small numbers, and returns how many hit.
  uint64_t Hits(const std::vector<uint32_t>& keys);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace datacache::test
