// Hazard pointers (Michael, IEEE TPDS 2004): they let a hit pin a page with no write to shared
// memory and no atomic read-modify-write instruction.
//
// A reader publishes the entry's address in one of its thread's slots, and then checks that the
// table still holds the entry. A remover takes the entry out of the table, and then looks at every
// slot. An asymmetric fence stands between the two steps on each side, so either the reader sees
// that the entry is gone or the remover sees the pin.
//
// The remover does not wait for a pin to end. It gives the slot a counted reference, marks the slot
// as watched, and looks at the slot again. A thread that clears a slot then looks at that mark. By
// the same fence, at least one of the two sees a watched slot that is clear, and drops the
// reference.
//
// Only a slot's own thread fills it, but any thread may clear it, so a handle can move to another
// thread and outlive the first. A slot may briefly hold the address of a freed entry. That address
// is only compared, never dereferenced.
//
// No lock is taken under watch_mutex_. Under shared_mutex() a lookup takes no other lock.
#pragma once

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "base/os/memory.h"
#include "base/sync/asymmetric_fence.h"
#include "base/sync/mutex.h"
#include "base/sync/thread_index.h"
#include "page/page_entry.h"

namespace datacache::internal {

struct HazardSlot {
  std::atomic<const PageEntry*> pinned;
  std::atomic<uint32_t> watch_count;  // the counted references that Watch has given this slot
};

// The hazard slots and the counters of one thread. They start as zeroed memory.
struct alignas(128) ThreadSlots {
  // Only the owning thread writes a counter, so this needs no atomic addition.
  static uint64_t Increment(std::atomic<uint64_t>& counter) {
    const uint64_t count = counter.load(std::memory_order_relaxed) + 1;
    counter.store(count, std::memory_order_relaxed);
    return count;
  }

  // Returns a slot that pins nothing, or null if all are in use. The load acquires, so that a
  // remover who sees the slot's next pin also sees everything that its last holder did.
  HazardSlot* FreeSlot() {
    for (HazardSlot& slot : kept) {
      if (slot.pinned.load(std::memory_order_acquire) == nullptr) return &slot;
    }
    return nullptr;
  }

  std::atomic<uint64_t> hit_count;
  std::atomic<uint64_t> miss_count;
  std::array<HazardSlot, 6> kept;
  HazardSlot transient;  // pins an entry only until the lookup has taken a counted reference
};

class HazardPointers {
 public:
  using Pinned = absl::InlinedVector<const PageEntry*, 32>;

  HazardPointers() : memory_((kMaxIndexedThreads + 1) * sizeof(ThreadSlots)) {}

  // Threads without an index share the last set of slots, and must hold shared_mutex() while they
  // use it.
  ThreadSlots& Of(uint32_t thread_index) const {
    return reinterpret_cast<ThreadSlots*>(memory_.bytes().data())[thread_index];
  }
  Mutex& shared_mutex() { return shared_mutex_; }

  void Publish(HazardSlot& slot, const PageEntry* entry) const {
    fence_.FrequentStore(slot.pinned, entry);
  }

  // Ends a pin. Returns true if the caller must now call TakeClearedReferences.
  bool Clear(HazardSlot& slot) const {
    Publish(slot, nullptr);
    return slot.watch_count != 0;
  }

  // Returns the entries that slots pin now, sorted by address. Unless `exact` is set, it may miss a
  // pin that is just being published.
  Pinned Snapshot(bool exact);

  // Gives a counted reference to each slot that pins one of these entries. The entries must have
  // left the table and appeared in an exact snapshot. The caller must then call
  // TakeClearedReferences.
  void Watch(std::span<PageEntry* const> entries);

  // Takes back the references of watched slots that have been cleared. The caller must drop them.
  absl::InlinedVector<PageEntry*, 8> TakeClearedReferences();

  uint64_t hit_count() const;
  uint64_t miss_count() const;

 private:
  template <typename Visit>
  void ForEachThread(Visit visit) const;

  Mapping memory_;
  AsymmetricFence fence_;

  alignas(64) Mutex shared_mutex_;
  Mutex watch_mutex_;
  std::vector<std::pair<HazardSlot*, PageEntry*>> watched_ ABSL_GUARDED_BY(watch_mutex_);
};

// Whether a handle holds this cached entry, either by a slot in the snapshot or by a counted
// reference.
inline bool IsPinned(const PageEntry& entry, const HazardPointers::Pinned& pinned) {
  return entry.references != (PageEntry::kCachedBit | 1) ||
         std::binary_search(pinned.begin(), pinned.end(), &entry);
}

}  // namespace datacache::internal
