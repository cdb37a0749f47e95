#include "policy/slru.h"

#include "base/arithmetic.h"

namespace datacache::internal {
namespace {

// After a large shrink many nodes must change segment. Each call moves at most this many, so that
// no call holds up a reader.
constexpr int kMaxMovesPerCall = 256;

}  // namespace

void Slru::Insert(OrderNode& node) {
  node.rank = kProbation;
  segments_[kProbation].PushNewest(node);
}

void Slru::Use(OrderNode& node, uint64_t stamp) {
  Remove(node);
  node.stamp = stamp;
  node.rank = kProtected;
  segments_[kProtected].PushNewest(node);
  DemoteOverflow();
}

void Slru::Refresh(OrderNode& node, uint64_t stamp) {
  Remove(node);
  node.stamp = stamp;
  SegmentOf(node).PushNewest(node);
}

void Slru::Restore(OrderNode& node) {
  node.rank = node.rank > 0 && protected_percent_ > 0 ? kProtected : kProbation;
  SegmentOf(node).PushOldest(node);
}

OrderNode* Slru::Victim() {
  DemoteOverflow();
  OrderNode* const on_probation = segments_[kProbation].oldest();
  return on_probation != nullptr ? on_probation : segments_[kProtected].oldest();
}

size_t Slru::TakeMoved(size_t limit, absl::FunctionRef<void(OrderNode&)> visit) {
  const size_t count = segments_[kProtected].TakeMoved(limit, visit);
  return count + segments_[kProbation].TakeMoved(limit - count, visit);
}

void Slru::DemoteOverflow() {
  const uint64_t limit = PercentOf(capacity_, protected_percent_);
  for (int i = 0; i < kMaxMovesPerCall && segments_[kProtected].weight() > limit; ++i) {
    OrderNode& node = *segments_[kProtected].oldest();
    segments_[kProtected].Remove(node);
    Insert(node);
  }
}

}  // namespace datacache::internal
