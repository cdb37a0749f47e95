#include "policy/slru.h"

#include "base/arithmetic.h"

namespace datacache::internal {

// After a large shrink the overflow is demoted over many calls, none of which holds up a reader.
constexpr int kMaxDemotionsPerCall = 256;

void Slru::Insert(OrderNode& node) {
  node.rank = 0;
  probation_.PushNewest(node);
}

void Slru::Use(OrderNode& node) {
  Remove(node);
  node.rank = 1;
  protected_.PushNewest(node);
  DemoteOverflow(capacity_);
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
  // A victim is wanted, so the cache is full, if only of files or of metadata: its weight now is
  // all the room that there is.
  DemoteOverflow(weight());
  return probation_.oldest();
}

size_t Slru::TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
  const size_t count = protected_.TakeMoved(limit, visit);
  return count + probation_.TakeMoved(limit - count, visit);
}

void Slru::DemoteOverflow(uint64_t room) {
  const uint64_t limit = PercentOf(room, protected_percent_);
  for (int i = 0; i < kMaxDemotionsPerCall && protected_.weight() > limit; ++i) {
    OrderNode& node = *protected_.oldest();
    protected_.Remove(node);
    Insert(node);
  }
}

}  // namespace datacache::internal
