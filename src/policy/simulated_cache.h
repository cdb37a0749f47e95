#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "base/hash_table.h"
#include "datacache/options.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

// A cache that holds only keys, to measure how often a policy would hit. It tells its eviction
// order what a disk of the BlockCache would tell it.
class SimulatedCache {
 public:
  struct Request {
    uint64_t key = 0;
    uint16_t weight = 1;
    bool is_same_pass = false;  // it continues the key's last use
    bool is_same_read = false;  // it was made in one call with the request before it
    bool is_prefetch = false;   // it only caches the key, and is neither a hit nor a miss
  };

  SimulatedCache(EvictionPolicy policy, uint64_t capacity,
                 uint32_t protected_percent = BlockCacheOptions().protected_percent);

  // Returns how many of the requests hit. A read looks up all its keys, and then caches those that
  // it has missed.
  uint64_t Replay(std::span<const Request> requests);

  // The same for keys of weight 1, each in a read of its own.
  template <typename Keys>
  uint64_t ReplayKeys(const Keys& keys) {
    uint64_t hit_count = 0;
    for (const uint64_t key : keys) {
      const Request request{key};
      hit_count += Replay({&request, 1});
    }
    return hit_count;
  }

 private:
  struct Node : OrderNode {
    uint64_t key = 0;
    bool is_unread = false;  // it was prefetched, so its first read is its first use
  };

  bool Lookup(const Request& request);
  void Fill(const Request& request);

  const std::unique_ptr<EvictionOrder> order_;
  const uint64_t capacity_;
  uint64_t stamp_ = 0;
  HashMap<uint64_t, Node*> cached_;
  std::deque<Node> nodes_;
  std::vector<Node*> unused_;
  std::vector<const Request*> missed_;
};

}  // namespace datacache::internal
