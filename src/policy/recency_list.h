#pragma once

#include <absl/functional/function_ref.h>

#include <cassert>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/intrusive_list.h"
#include "policy/eviction_order.h"

namespace datacache::internal {

// A list of nodes from oldest to newest. The nodes that have moved since the order was last saved
// are always the newest, so one pointer is enough to find them.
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
    assert(weight_ >= node.weight);
    weight_ -= node.weight;
    assert(!nodes_.empty() || (weight_ == 0 && first_moved_ == nullptr));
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

// Compares the oldest node of each list, and returns the one with the lowest stamp. Returns null if
// all are empty.
inline OrderNode* StalestOf(std::span<const RecencyList> lists) {
  OrderNode* stalest = nullptr;
  for (const RecencyList& list : lists) {
    OrderNode* const node = list.oldest();
    if (node != nullptr && (stalest == nullptr || node->stamp < stalest->stamp)) stalest = node;
  }
  return stalest;
}

}  // namespace datacache::internal
