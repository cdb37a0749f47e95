// Owns the memory of the pages, and frees each dropped page once no handle holds it. Thread-safe.
//
// A handle pins its page in one of two ways: by a hazard pointer, or by a counted reference.
//
// Invariants:
// - The cache holds one reference to an entry, and the entry has kCachedBit, until it is retired.
// - Retiring an entry gives a counted reference to each hazard slot that still pins it.
// - The thread that drops the last reference frees the entry.
// - A page that is refused or retired, and not yet freed, counts in detached_bytes().
//
// Call it with no lock held: it runs the host's destructors and memory tracker.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <utility>

#include "base/os/fork_guard.h"
#include "base/os/heap.h"
#include "datacache/page_cache.h"
#include "page/hazard_pointers.h"

namespace datacache::internal {

class PageReclaimer {
 public:
  using Tracker = decltype(PageCacheOptions::memory_tracker);
  // Returns a parked entry (see page_store.h) to the eviction order, and clears its kParkedBit.
  using Unpark = std::function<void(PageEntry&)>;

  PageReclaimer(const ForkGuard& fork_guard, Tracker tracker, Unpark unpark)
      : fork_guard_(fork_guard), tracker_(std::move(tracker)), unpark_(std::move(unpark)) {}

  // Returns a handle that takes over the one reference of a new entry.
  PageHandle Adopt(PageEntry& entry) { return {&entry, nullptr, this}; }

  // Each returns a handle with a new counted reference. The caller must be pinning the page.
  PageHandle Share(PageEntry& entry);
  PageHandle Share(const PageHandle& page) { return Share(*page.entry_); }

  // These two end a pin: the first a hazard pointer, the second a counted reference.
  void Unpin(HazardSlot& pin) noexcept {
    if (hazards_.Clear(pin)) [[unlikely]]
      DropClearedReferences();
  }
  void DropReference(PageEntry& entry) noexcept;

  // Drops the references that Retire gave to hazard slots which have since been cleared.
  void DropClearedReferences() noexcept;

  // Takes over a list of entries that have left the table, linked by `next_dropped`. It frees those
  // that are not pinned, and reports that to the tracker together with `tracked_delta`.
  void Retire(PageEntry* dropped, int64_t tracked_delta);

  void OnRefused(uint64_t charge) { detached_bytes_ += charge; }
  void Track(int64_t delta_bytes) const;  // reports a change to the host's memory tracker

  HazardPointers& hazards() { return hazards_; }
  const HazardPointers& hazards() const { return hazards_; }
  Heap& heap() { return heap_; }
  uint64_t detached_bytes() const { return detached_bytes_; }

 private:
  HazardPointers hazards_;
  const ForkGuard& fork_guard_;
  const Tracker tracker_;
  const Unpark unpark_;
  alignas(64) Heap heap_{fork_guard_, /*retained_share=*/12};
  alignas(64) std::atomic<uint64_t> detached_bytes_ = 0;
};

}  // namespace datacache::internal
