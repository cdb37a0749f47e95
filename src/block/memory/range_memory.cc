#include "block/memory/range_memory.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

namespace datacache::internal {

// A MemoryRange, its place in the table, and the heap's header and alignment.
constexpr uint64_t kRangeOverheadBytes = 320;
// A tiny range counts for more, because it may be all that keeps its file's entries in memory.
constexpr uint64_t kLeastRangeBytes = 1 * kKiB;

MemoryRange::MemoryRange(std::shared_ptr<RangeMemory> memory, uint64_t offset, size_t size_bytes)
    : begin_(offset), memory_(std::move(memory)) {
  const size_t gap = offset % kRangeAlignment;
  auto* const start =
      static_cast<std::byte*>(memory_->heap_.Allocate(gap + size_bytes, kRangeAlignment));
  bytes_ = {start + gap, size_bytes};
  memory_->Track(static_cast<int64_t>(RangeMemory::ChargeFor(size_bytes)));
}

MemoryRange::~MemoryRange() {
  void* const start = bytes_.data() - begin_ % kRangeAlignment;
  memory_->heap_.Free({&start, 1});
  const uint64_t charge = RangeMemory::ChargeFor(bytes_.size());
  memory_->Track(-static_cast<int64_t>(charge));
  memory_->used_bytes_ -= charge;
}

uint64_t RangeMemory::ChargeFor(size_t size_bytes) {
  return std::max(Heap::BytesFor(size_bytes), kLeastRangeBytes) + kRangeOverheadBytes;
}

std::shared_ptr<MemoryRange> RangeMemory::Allocate(uint64_t offset, size_t size_bytes,
                                                   uint64_t limit_bytes) {
  const uint64_t charge = ChargeFor(size_bytes);
  uint64_t used = used_bytes_;
  do {
    if (!RangeFits(used, charge, limit_bytes)) return nullptr;
  } while (!used_bytes_.compare_exchange_weak(used, used + charge));
  absl::Cleanup undo = [&] { used_bytes_ -= charge; };
  auto range = std::make_shared<MemoryRange>(shared_from_this(), offset, size_bytes);
  std::move(undo).Cancel();
  return range;
}

void RangeMemory::Track(int64_t delta_bytes) {
  if (!tracker_ || fork_guard_.InChild()) return;
  const Gate::Pass pass(tracking_);
  if (!pass) return;
  tracked_bytes_ += delta_bytes;
  tracker_(delta_bytes);
}

void RangeMemory::StopTracking() {
  tracking_.CloseAndWait();
  if (const int64_t bytes = tracked_bytes_.exchange(0); bytes != 0) tracker_(-bytes);
}

}  // namespace datacache::internal
