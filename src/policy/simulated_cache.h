#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "base/hash_table.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

// A cache that holds only keys, to measure how often an eviction order would hit.
class SimulatedCache {
 public:
  // `order` must have been made with KeyOf.
  explicit SimulatedCache(std::unique_ptr<EvictionOrder> order, uint64_t max_count = UINT64_MAX)
      : order_(std::move(order)), max_count_(max_count) {}

  static uint64_t KeyOf(const OrderNode& node) { return static_cast<const Node&>(node).key; }

  void SetCapacity(uint64_t weight);

  // Requests a key, caches it on a miss, and returns whether it hit. `key` must be a well-mixed
  // hash.
  bool Request(uint64_t key, uint16_t weight = 1);

 private:
  struct Node : OrderNode {
    uint64_t key = 0;
  };

  std::unique_ptr<EvictionOrder> order_;
  uint64_t max_count_;
  uint64_t capacity_ = 0;
  uint64_t time_ = 0;
  HashMap<uint64_t, Node*> cached_;
  std::deque<Node> nodes_;
  std::vector<Node*> unused_;
};

}  // namespace datacache::internal
