#pragma once

#include "policy/eviction_history.h"
#include "policy/eviction_order.h"
#include "policy/generations.h"
#include "policy/reuse_model.h"

namespace datacache::internal {

// EvictionPolicy::kAuto: evicts the node that promises the fewest hits for the time that it would
// take up room. The idea is that of LHD (Beckmann, Chen and Cidon, NSDI 2018).
//
// The promise is learned from the workload, so one rule gives LRU where keys are used again soon,
// LFU where some are always popular, and a fixed part of a loop that does not fit. It learns from
// evicted keys too, so what it has chosen to evict does not bias what it learns.
//
// Time passes in ticks. A tick ends when the uses add up to 1/32 of the room that the order has.
// Only the constructor can throw.
class HitDensityOrder final : public EvictionOrder {
 public:
  explicit HitDensityOrder(KeyOfNode key_of);

  void SetCapacity(uint64_t weight) override { capacity_ = weight; }
  void Insert(OrderNode& node) override;
  void Use(OrderNode& node, uint64_t stamp) override;
  void Refresh(OrderNode& node, uint64_t stamp) override;
  void Remove(OrderNode& node) override { generations_.Remove(node); }
  void Evict(OrderNode& node) override;
  void Restore(OrderNode& node) override;
  OrderNode* Victim() override;
  bool MayGoWith(const OrderNode& victim, const OrderNode& node) const override;
  OrderNode* Stalest() const override { return generations_.Stalest(); }
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) override {
    return generations_.TakeMoved(limit, visit);
  }
  uint64_t weight() const override { return generations_.weight(); }

 private:
  uint64_t TakeOutForUse(OrderNode& node);
  void AddNewest(OrderNode& node, UseProfile profile, uint64_t stamp);
  void CountTowardsTick(const OrderNode& node);
  void EndTick();

  const KeyOfNode key_of_;
  Generations generations_;
  EvictionHistory history_;
  ReuseModel model_;
  bool is_model_stale_ = true;

  uint64_t capacity_ = 0;
  uint64_t weight_when_full_ = 0;  // at the last eviction; 0 before the first
  uint64_t tick_count_ = 0;
  uint64_t uses_in_tick_ = 0;
  uint64_t weight_in_tick_ = 0;
};

}  // namespace datacache::internal
