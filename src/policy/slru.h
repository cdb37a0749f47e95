#pragma once

#include <array>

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
  void Use(OrderNode& node, uint64_t stamp) override;
  void Refresh(OrderNode& node, uint64_t stamp) override;
  void Remove(OrderNode& node) override { SegmentOf(node).Remove(node); }
  void Restore(OrderNode& node) override;
  OrderNode* Victim() override;
  OrderNode* Stalest() const override { return StalestOf(segments_); }
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) override;
  uint64_t weight() const override {
    return segments_[kProbation].weight() + segments_[kProtected].weight();
  }

 private:
  static constexpr uint8_t kProbation = 0;
  static constexpr uint8_t kProtected = 1;

  RecencyList& SegmentOf(const OrderNode& node) { return segments_[node.rank]; }
  void DemoteOverflow();

  const uint32_t protected_percent_;
  uint64_t capacity_ = 0;
  std::array<RecencyList, 2> segments_;  // by rank
};

}  // namespace datacache::internal
