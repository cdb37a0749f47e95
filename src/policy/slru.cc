#include "policy/slru.h"

#include "base/arithmetic.h"

namespace datacache::internal {

void Slru::Insert(OrderNode& node) {
  node.rank = 0;
  probation_.PushNewest(node);
}

void Slru::Use(OrderNode& node) {
  Remove(node);
  node.rank = 1;
  protected_.PushNewest(node);
  DemoteOverflow();
}

void Slru::Refresh(OrderNode& node) {
  Remove(node);
  SegmentOf(node).PushNewest(node);
}

void Slru::Restore(OrderNode& node) {
  node.rank = node.rank > 0 && protected_percent_ > 0 ? 1 : 0;
  SegmentOf(node).PushOldest(node);
}

OrderNode* Slru::Victim() {
  DemoteOverflow();
  return probation_.oldest() != nullptr ? probation_.oldest() : protected_.oldest();
}

size_t Slru::TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
  const size_t count = protected_.TakeMoved(limit, visit);
  return count + probation_.TakeMoved(limit - count, visit);
}

void Slru::DemoteOverflow() {
  const uint64_t limit = PercentOf(capacity_, protected_percent_);
  for (int i = 0; i < kMaxMovesPerCall && protected_.weight() > limit; ++i) {
    OrderNode& node = *protected_.oldest();
    protected_.Remove(node);
    Insert(node);
  }
}

}  // namespace datacache::internal
