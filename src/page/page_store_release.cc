// Freeing the pages that a PageStore has dropped, once nobody holds them.
#include <algorithm>

#include "page/page_store.h"

namespace datacache::internal {

void PageStore::Retire(PageEntry* dropped, int64_t tracked_delta) {
  // Reported first: once a page is let go, another thread may report that it is freed.
  if (tracked_delta > 0) Track(std::exchange(tracked_delta, 0));
  const PinBoard::Pinned pinned =
      dropped != nullptr ? pins_.Snapshot(/*exact=*/true) : PinBoard::Pinned();
  absl::InlinedVector<PageEntry*, 8> in_slots;
  absl::InlinedVector<void*, kMaxEvictionBatch> freed;
  while (dropped != nullptr) {
    PageEntry& entry = *std::exchange(dropped, dropped->next_dropped);
    const uint64_t charge = entry.charge();
    // A reader that pins and then counts a reference has done one or the other by now. The pins
    // were read first, so it is seen either way.
    if (!IsPinned(entry, pinned)) {
      if (freed.size() == kMaxEvictionBatch) {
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
  pins_.Watch(in_slots);
  for (PageEntry* const entry : in_slots) DropReference(*entry);
  DropClearedReferences();
}

// Not inlined, or the flattened lookups would take in the whole release of a page.
[[gnu::noinline]] void PageStore::DropClearedReferences() noexcept {
  if (InForkedChild()) return;
  for (PageEntry* const entry : pins_.TakeClearedReferences()) DropReference(*entry);
}

[[gnu::noinline]] void PageStore::DropReference(PageEntry& entry) noexcept {
  uint32_t before = entry.references;
  // In one step with the look at the bit, or the entry could stay parked with no holder.
  do {
    while ((before & PageEntry::kParkedBit) != 0 && !InForkedChild()) {
      Unpark(entry);
      before = entry.references;
    }
  } while (!entry.references.compare_exchange_weak(before, before - 1));
  if (before != 1) return;
  const uint64_t charge = entry.charge();
  void* const allocation = entry.Destroy();
  heap_.Free({&allocation, 1});
  detached_bytes_ -= charge;
  Track(-static_cast<int64_t>(charge));
}

PageHandle PageStore::Share(PageEntry& entry) {
  ++entry.references;
  return {&entry, nullptr, this};
}

void PageStore::Track(int64_t delta_bytes) const {
  if (delta_bytes == 0 || !options_.memory_tracker) return;
  options_.memory_tracker(delta_bytes);
}

}  // namespace datacache::internal
