// Pins that cost a hit no write to shared memory.
//
// A reader posts the entry's address in a slot that belongs to its processor, and then checks that
// the table still holds the entry. A remover takes the entry out of the table, and then looks at
// every slot. All four steps are sequentially consistent, so either the reader sees the entry gone
// or the remover sees the pin. The remover does not wait for a pin: it adds a counted reference to
// the entry and tags the slot, and whoever clears a tagged slot drops that reference.
//
// Slots belong to no thread, so threads may end and handles may move between them. A slot may hold
// the address of a freed entry for a moment; it is compared, never followed.
#pragma once

#include <absl/container/inlined_vector.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "base/processor.h"
#include "page/page_entry.h"

namespace datacache::internal {

struct PinSlot {
  static constexpr uintptr_t kOwesReference = 1;

  // Clears the slot. True if the caller must drop a reference to the entry that it held.
  bool Clear() { return (pinned.exchange(0) & kOwesReference) != 0; }

  // For the slot's holder only, so it needs no atomic addition. Taking and clearing order the
  // holders.
  uint64_t CountHit() {
    const uint64_t count = hit_count.load(std::memory_order_relaxed) + 1;
    hit_count.store(count, std::memory_order_relaxed);
    return count;
  }

  std::atomic<uintptr_t> pinned = 0;
  std::atomic<uint64_t> hit_count = 0;
};

class PinBoard {
 public:
  using Pinned = absl::InlinedVector<uintptr_t, 32>;

  struct Pin {
    PinSlot* slot;
    bool may_keep;  // else take a counted reference, and clear the slot at once
  };

  PinBoard();

  Pin Post(const PageEntry* entry) {
    Stripe& stripe = OwnStripe();
    if (TryPost(stripe.slots[0], entry)) return {stripe.slots.data(), true};
    return PostElsewhere(stripe, entry);
  }

  void CountMiss() { OwnStripe().miss_count.fetch_add(1, std::memory_order_relaxed); }

  // The addresses posted now, sorted.
  Pinned Snapshot() const;

  // Turns the pins of an entry that has left the table into counted references.
  void ConvertPins(PageEntry& entry);

  uint64_t hit_count() const;
  uint64_t miss_count() const;

 private:
  static constexpr size_t kKeptSlots = 5;  // the others are only ever held for a moment

  struct alignas(128) Stripe {
    std::array<PinSlot, 7> slots;
    std::atomic<uint64_t> miss_count = 0;
  };

  static bool TryPost(PinSlot& slot, const PageEntry* entry) {
    uintptr_t expected = 0;
    return slot.pinned.compare_exchange_strong(expected, reinterpret_cast<uintptr_t>(entry));
  }

  Stripe& OwnStripe() { return stripes_[CurrentProcessor() & stripe_mask_]; }
  Pin PostElsewhere(Stripe& own, const PageEntry* entry);

  std::vector<Stripe> stripes_;
  size_t stripe_mask_;
};

}  // namespace datacache::internal
