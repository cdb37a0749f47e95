// The order in which cached things are evicted. No locks, no I/O, no clock.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/intrusive_list.h"
#include "datacache/options.h"

namespace datacache::internal {

// The part of a cached thing that its EvictionOrder works on. The owner sets `stamp` and `weight`.
struct OrderNode {
  // Not an aggregate, so that a derived class's small members can share the last word.
  OrderNode() {}  // NOLINT(modernize-use-equals-default)

  ListLinks<OrderNode> links;
  uint64_t stamp = 0;  // of the last use; grows with each
  uint16_t weight = 1;
  uint8_t rank : 2 = 0;  // 0: on probation; more: proven by reuse. A restart keeps it and `stamp`.
  bool in_window : 1 = false;
};

// A well-mixed hash of what the node stands for, the same whenever that is cached again.
using KeyOfNode = uint64_t (*)(const OrderNode&);

class EvictionOrder {
 public:
  virtual ~EvictionOrder() = default;

  // The total weight that the cache has room for. Cheap enough to call before each use.
  virtual void SetCapacity(uint64_t weight) = 0;

  virtual void Insert(OrderNode& node) = 0;   // its first use
  virtual void Use(OrderNode& node) = 0;      // a later one
  virtual void Refresh(OrderNode& node) = 0;  // the same use goes on: more recent, no more proven
  virtual void Remove(OrderNode& node) = 0;
  virtual void Evict(OrderNode& node) { Remove(node); }  // for want of room, so it may be back

  // Puts back a node that any policy ranked before a restart. They come most recent first.
  virtual void Restore(OrderNode& node) = 0;

  // The node to evict next, which stays in the order until it is removed. Null if there is none.
  virtual OrderNode* Victim() = 0;

  // Of the nodes that are next in line in some part of the order, the one unused for longest.
  virtual OrderNode* Stalest() const = 0;

  // Visits up to `limit` of the nodes that moved since they were last visited, and says how many.
  virtual size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) = 0;

  virtual uint64_t weight() const = 0;
};

// After a large shrink, nodes change segments over many calls, none of which holds up a reader.
inline constexpr int kMaxMovesPerCall = 256;

std::unique_ptr<EvictionOrder> NewEvictionOrder(EvictionPolicy policy, uint32_t protected_percent,
                                                KeyOfNode key_of);

}  // namespace datacache::internal
