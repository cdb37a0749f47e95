// The interface of an eviction policy. Policies take no lock, do no I/O and read no clock.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/intrusive_list.h"
#include "datacache/options.h"

namespace datacache::internal {

// The part of a cached item that its EvictionOrder works on. The item's owner sets `stamp` and
// `weight` before it inserts or restores the node.
struct OrderNode {
  // Not an aggregate, so that a derived class's small members can share the last word.
  OrderNode() {}  // NOLINT(modernize-use-equals-default)

  ListLinks<OrderNode> links;
  uint64_t stamp = 0;  // the logical time of the last use
  uint16_t weight = 1;
  // 0 means on probation, and more means that the node has been reused. The rank and the stamp
  // survive a restart.
  uint8_t rank : 2 = 0;
  uint8_t detail : 6 = 0;  // the policy's own
};

// Returns a well-mixed hash of the node's item. It must be the same if that item is evicted and
// cached again.
using KeyOfNode = uint64_t (*)(const OrderNode&);

class EvictionOrder {
 public:
  virtual ~EvictionOrder() = default;

  // Sets the total weight that the cache has room for. It is cheap enough to call before each use.
  virtual void SetCapacity(uint64_t weight) = 0;

  virtual void Insert(OrderNode& node) = 0;               // its first use
  virtual void Use(OrderNode& node, uint64_t stamp) = 0;  // a later use
  // The same use goes on. It renews the node, but never promotes it.
  virtual void Refresh(OrderNode& node, uint64_t stamp) = 0;
  virtual void Remove(OrderNode& node) = 0;
  virtual void Evict(OrderNode& node) { Remove(node); }  // to make room; it may come back

  // Puts back a node that was ranked before a restart, perhaps by another policy. Restore the most
  // recently used node first.
  virtual void Restore(OrderNode& node) = 0;

  // Returns the node to evict next, or null if the order is empty. The node stays in the order
  // until it is removed.
  virtual OrderNode* Victim() = 0;

  // Whether little is lost if the node is evicted together with the victim, ahead of its turn.
  virtual bool MayGoWith(const OrderNode& /*victim*/, const OrderNode& node) const {
    return node.rank == 0;
  }

  // Compares the oldest node of each segment, and returns the one that has been unused for longest.
  virtual OrderNode* Stalest() const = 0;

  // Visits up to `limit` of the nodes that have moved since their last visit, so that the order can
  // be saved. Returns how many it visited.
  virtual size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) = 0;

  virtual uint64_t weight() const = 0;
};

std::unique_ptr<EvictionOrder> NewEvictionOrder(EvictionPolicy policy, uint32_t protected_percent,
                                                KeyOfNode key_of);

}  // namespace datacache::internal
