#pragma once

#include "policy/eviction_history.h"
#include "policy/eviction_order.h"
#include "policy/recency_list.h"

namespace datacache::internal {

// LIRS (Jiang and Zhang, SIGMETRICS 2002) behind an LRU window.
//
// A new node enters the window. When it leaves the window, it goes to the hot segment if there is
// room, or if its last two uses were closer together than the oldest hot node has been idle.
// Otherwise it goes to the small cold segment, which victims come from. So a loop that is larger
// than the cache keeps a fixed part of itself cached. Comparing stamps takes the place of LIRS's
// stack.
class WindowedLirs : public EvictionOrder {
 public:
  struct Window {
    uint32_t percent;  // of the capacity; 100 makes this LRU
    bool hits_prove;   // a use within the window also leads to the hot segment
  };

  WindowedLirs(Window window, KeyOfNode key_of) : window_shape_(window), key_of_(key_of) {}

  void SetCapacity(uint64_t weight) override { capacity_ = weight; }
  void Insert(OrderNode& node) override;
  void Use(OrderNode& node) override;
  void Refresh(OrderNode& node) override;
  void Remove(OrderNode& node) override;
  void Evict(OrderNode& node) override;
  void Restore(OrderNode& node) override;
  OrderNode* Victim() override;
  OrderNode* Stalest() const override { return StalestOf({&cold_, &window_, &hot_}); }
  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) override;
  uint64_t weight() const override { return window_.weight() + cold_.weight() + hot_.weight(); }

 protected:
  void SetWindow(Window window) { window_shape_ = window; }
  uint64_t KeyOf(const OrderNode& node) const { return key_of_(node); }
  uint64_t capacity() const { return capacity_; }
  uint64_t count() const { return count_; }

 private:
  RecencyList& SegmentOf(const OrderNode& node);
  uint64_t OldestHotStamp() const;
  void Rebalance();

  Window window_shape_;
  const KeyOfNode key_of_;
  uint64_t capacity_ = 0;
  uint64_t count_ = 0;
  RecencyList window_;  // a rank above 0 here says that the node will be hot
  RecencyList cold_;
  RecencyList hot_;
  EvictionHistory history_;
};

}  // namespace datacache::internal
