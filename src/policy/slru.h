#pragma once

#include "policy/eviction_order.h"
#include "policy/recency_list.h"

namespace datacache::internal {

// Segmented LRU. A new node is on probation, and its second use moves it to the protected segment.
// When that segment exceeds its share, its oldest nodes return to probation as the newest there.
// Victims are the oldest nodes on probation. With a share of 0 this is plain LRU.
class Slru final : public EvictionOrder {
 public:
  explicit Slru(uint32_t protected_percent) : protected_percent_(protected_percent) {}

  void SetCapacity(uint64_t weight) override { capacity_ = weight; }
  void Insert(OrderNode& node) override;
  void Use(OrderNode& node) override;
  void Refresh(OrderNode& node) override;
  void Remove(OrderNode& node) override { SegmentOf(node).Remove(node); }
  void Restore(OrderNode& node) override;
  OrderNode* Victim() override;
  OrderNode* Stalest() const override { return StalestOf({&probation_, &protected_}); }
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) override;
  uint64_t weight() const override { return probation_.weight() + protected_.weight(); }

 private:
  RecencyList& SegmentOf(const OrderNode& node) { return node.rank > 0 ? protected_ : probation_; }
  void DemoteOverflow();

  const uint32_t protected_percent_;
  uint64_t capacity_ = 0;
  RecencyList probation_;
  RecencyList protected_;
};

}  // namespace datacache::internal
