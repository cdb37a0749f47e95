#include "page/page_reclaimer.h"

#include <algorithm>
#include <cassert>

namespace datacache::internal {

// Pages go back to the heap in batches of this many, each under one hold of the heap's lock.
constexpr size_t kMaxFreedAtOnce = 16;

void PageReclaimer::Retire(PageEntry* dropped, int64_t tracked_delta) {
  // Report growth first. Once a page is let go, another thread may report that it was freed, and
  // the tracker's sum must not go below zero.
  if (tracked_delta > 0) Track(std::exchange(tracked_delta, 0));
  const HazardPointers::Pinned pinned =
      dropped != nullptr ? hazards_.Snapshot(/*exact=*/true) : HazardPointers::Pinned();
  absl::InlinedVector<PageEntry*, 8> in_slots;
  absl::InlinedVector<void*, kMaxFreedAtOnce> freed;
  while (dropped != nullptr) {
    PageEntry& entry = *std::exchange(dropped, dropped->next_dropped);
    assert((entry.references & PageEntry::kCachedBit) != 0 && entry.reference_count() > 0);
    const uint64_t charge = entry.charge();
    // A reader may move from a hazard pointer to a counted reference. The slots were read before
    // the count is, so at least one of its two pins is seen.
    if (!IsPinned(entry, pinned)) {
      if (freed.size() == kMaxFreedAtOnce) {
        heap_.Free(freed);
        freed.clear();
      }
      freed.push_back(entry.Destroy());
      tracked_delta -= static_cast<int64_t>(charge);
      continue;
    }
    detached_bytes_ += charge;
    entry.references &= ~PageEntry::kCachedBit;
    if (std::binary_search(pinned.begin(), pinned.end(), &entry)) {
      in_slots.push_back(&entry);
    } else {
      DropReference(entry);
    }
  }
  heap_.Free(freed);
  Track(tracked_delta);
  if (in_slots.empty()) return;
  hazards_.Watch(in_slots);
  for (PageEntry* const entry : in_slots) DropReference(*entry);
  DropClearedReferences();
}

// Not inlined, or the flattened lookups would take in the whole release of a page.
[[gnu::noinline]] void PageReclaimer::DropClearedReferences() noexcept {
  if (fork_guard_.InChild()) return;
  for (PageEntry* const entry : hazards_.TakeClearedReferences()) DropReference(*entry);
}

[[gnu::noinline]] void PageReclaimer::DropReference(PageEntry& entry) noexcept {
  assert(entry.reference_count() > 0);
  uint32_t before = entry.references;
  // Check kParkedBit and decrement in one atomic step. Otherwise the entry could be parked in
  // between, and stay parked with no holder to unpark it.
  do {
    while ((before & PageEntry::kParkedBit) != 0 && !fork_guard_.InChild()) {
      unpark_(entry);
      before = entry.references;
    }
  } while (!entry.references.compare_exchange_weak(before, before - 1));
  assert(before != (PageEntry::kCachedBit | 1));  // only Retire drops the cache's reference
  if (before != 1) return;
  const uint64_t charge = entry.charge();
  void* const allocation = entry.Destroy();
  heap_.Free({&allocation, 1});
  assert(detached_bytes_ >= charge);
  detached_bytes_ -= charge;
  Track(-static_cast<int64_t>(charge));
}

PageHandle PageReclaimer::Share(PageEntry& entry) {
  assert(entry.reference_count() > 0);
  ++entry.references;
  return {&entry, nullptr, this};
}

void PageReclaimer::Track(int64_t delta_bytes) const {
  if (delta_bytes == 0 || !tracker_) return;
  tracker_(delta_bytes);
}

}  // namespace datacache::internal
