#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <initializer_list>

#include "base/intrusive_list.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

// Nodes from oldest to newest. Those that moved lately are always the newest ones, so one pointer
// is enough to find them again when the order is saved.
class RecencyList {
 public:
  OrderNode* oldest() const { return nodes_.front(); }
  uint64_t weight() const { return weight_; }

  void PushNewest(OrderNode& node) {
    nodes_.PushBack(&node);
    weight_ += node.weight;
    if (first_moved_ == nullptr) first_moved_ = &node;
  }

  void PushOldest(OrderNode& node) {
    nodes_.PushFront(&node);
    weight_ += node.weight;
  }

  void Remove(OrderNode& node) {
    if (first_moved_ == &node) first_moved_ = nodes_.Next(&node);
    nodes_.Remove(&node);
    weight_ -= node.weight;
  }

  size_t TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
    size_t count = 0;
    for (; count < limit && first_moved_ != nullptr; ++count) {
      visit(*first_moved_);
      first_moved_ = nodes_.Next(first_moved_);
    }
    return count;
  }

 private:
  IntrusiveList<OrderNode> nodes_;
  OrderNode* first_moved_ = nullptr;
  uint64_t weight_ = 0;
};

// The oldest node of these lists that has the lowest stamp, or null.
inline OrderNode* StalestOf(std::initializer_list<const RecencyList*> lists) {
  OrderNode* stalest = nullptr;
  for (const RecencyList* const list : lists) {
    OrderNode* const node = list->oldest();
    if (node != nullptr && (stalest == nullptr || node->stamp < stalest->stamp)) stalest = node;
  }
  return stalest;
}

}  // namespace datacache::internal
