// Pins that cost a hit no write to shared memory and no atomic instruction.
//
// A reader posts the entry's address in a slot of its thread's, and then checks that the table
// still holds the entry. A remover takes the entry out of the table, and then looks at every slot.
// An asymmetric fence stands between the two steps of each, so either the reader sees the entry
// gone or the remover sees the pin.
//
// The remover does not wait for a pin. It gives the slot a counted reference, marks the slot as
// watched, and looks again; whoever clears a slot then looks at the mark. By the same fence, one of
// the two finds the slot clear and drops that reference.
//
// Only a slot's thread fills it, but any thread may clear it, so handles can move and outlive their
// thread. A slot may hold the address of a freed entry for a moment; it is compared, never
// followed.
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

struct PinSlot {
  std::atomic<const PageEntry*> pinned;
  std::atomic<uint32_t> watch_count;  // the references that it has been given
};

// All zeros when it is new.
struct alignas(128) ThreadPins {
  // Only the owner writes a counter, so that needs no atomic addition.
  static uint64_t Increment(std::atomic<uint64_t>& counter) {
    const uint64_t count = counter.load(std::memory_order_relaxed) + 1;
    counter.store(count, std::memory_order_relaxed);
    return count;
  }

  // Null if all are held. Acquires, so that a remover who sees the next pin is after the last
  // holder.
  PinSlot* FreeSlot() {
    for (PinSlot& slot : kept) {
      if (slot.pinned.load(std::memory_order_acquire) == nullptr) return &slot;
    }
    return nullptr;
  }

  std::atomic<uint64_t> hit_count;
  std::atomic<uint64_t> miss_count;
  std::array<PinSlot, 6> kept;
  PinSlot passing;  // held only until the lookup has taken a counted reference
};

class PinBoard {
 public:
  using Pinned = absl::InlinedVector<const PageEntry*, 32>;

  PinBoard() : memory_((kMaxIndexedThreads + 1) * sizeof(ThreadPins)) {}

  // Threads without an index share the last, and must hold shared_mutex() while they use it.
  ThreadPins& Of(uint32_t thread_index) const {
    return reinterpret_cast<ThreadPins*>(memory_.bytes().data())[thread_index];
  }
  Mutex& shared_mutex() { return shared_mutex_; }

  void Post(PinSlot& slot, const PageEntry* entry) const {
    fence_.FrequentStore(slot.pinned, entry);
  }

  // True if the caller must now call TakeClearedReferences.
  bool Clear(PinSlot& slot) const {
    Post(slot, nullptr);
    return slot.watch_count != 0;
  }

  // The entries pinned now, sorted. It may miss a pin that is being posted, unless it is `exact`.
  Pinned Snapshot(bool exact);

  // Gives a reference to each slot that pins one of these entries, which have left the table and
  // are in an exact snapshot. The caller must then call TakeClearedReferences.
  void Watch(std::span<PageEntry* const> entries);

  // The references of the slots that have been cleared, for the caller to drop.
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
  std::vector<std::pair<PinSlot*, PageEntry*>> watched_;
};

// Whether anyone but the cache holds a cached entry: by a slot of the snapshot, or by a count.
inline bool IsPinned(const PageEntry& entry, const PinBoard::Pinned& pinned) {
  return entry.references != (PageEntry::kCachedBit | 1) ||
         std::binary_search(pinned.begin(), pinned.end(), &entry);
}

}  // namespace datacache::internal
