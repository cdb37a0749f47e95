#include "policy/windowed_lirs.h"

#include <algorithm>
#include <cassert>

#include "base/arithmetic.h"

namespace datacache::internal {

RecencyList& WindowedLirs::SegmentOf(const OrderNode& node) {
  if (node.in_window) return window_;
  return node.rank > 0 ? hot_ : cold_;
}

uint64_t WindowedLirs::OldestHotStamp() const {
  return hot_.oldest() != nullptr ? hot_.oldest()->stamp : 0;
}

void WindowedLirs::Insert(OrderNode& node) {
  node.in_window = true;
  node.rank = history_.Take(key_of_(node)) > OldestHotStamp() ? 1 : 0;
  window_.PushNewest(node);
  ++count_;
  Rebalance();
}

void WindowedLirs::Use(OrderNode& node) {
  SegmentOf(node).Remove(node);
  if (!node.in_window || window_shape_.hits_prove) node.rank = 1;
  SegmentOf(node).PushNewest(node);
  Rebalance();
}

void WindowedLirs::Refresh(OrderNode& node) {
  SegmentOf(node).Remove(node);
  SegmentOf(node).PushNewest(node);
}

void WindowedLirs::Remove(OrderNode& node) {
  SegmentOf(node).Remove(node);
  assert(count_ > 0);
  --count_;
}

void WindowedLirs::Evict(OrderNode& node) {
  history_.FitTo(count_);
  Remove(node);
  const uint64_t useless_stamp = OldestHotStamp();
  if (node.stamp > useless_stamp) history_.Remember(key_of_(node), node.stamp, useless_stamp);
}

void WindowedLirs::Restore(OrderNode& node) {
  node.in_window = false;
  SegmentOf(node).PushOldest(node);
  ++count_;
}

OrderNode* WindowedLirs::Victim() {
  Rebalance();
  for (const RecencyList* const segment : {&cold_, &window_, &hot_}) {
    if (segment->oldest() != nullptr) return segment->oldest();
  }
  return nullptr;
}

size_t WindowedLirs::TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
  size_t count = 0;
  for (RecencyList* const segment : {&hot_, &window_, &cold_}) {
    count += segment->TakeMoved(limit - count, visit);
  }
  return count;
}

void WindowedLirs::Rebalance() {
  const uint64_t window_limit = PercentOf(capacity_, window_shape_.percent);
  const uint64_t hot_limit =
      SaturatingSub(capacity_, window_limit + std::max<uint64_t>(capacity_ / 100, 1));
  for (int i = 0; i < kMaxMovesPerCall && window_.weight() > window_limit; ++i) {
    OrderNode& node = *window_.oldest();
    window_.Remove(node);
    node.in_window = false;
    if (hot_.weight() + node.weight <= hot_limit) node.rank = 1;
    SegmentOf(node).PushNewest(node);
  }
  for (int i = 0; i < kMaxMovesPerCall && hot_.weight() > hot_limit; ++i) {
    OrderNode& node = *hot_.oldest();
    hot_.Remove(node);
    node.rank = 0;
    cold_.PushNewest(node);
  }
}

}  // namespace datacache::internal
