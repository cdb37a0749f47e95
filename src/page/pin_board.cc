#include "page/pin_board.h"

#include <algorithm>
#include <bit>
#include <thread>

namespace datacache::internal {

// Each removal reads every stripe, so on larger machines processors share them.
constexpr unsigned kMaxStripes = 64;

PinBoard::PinBoard()
    : stripes_(std::bit_ceil(std::clamp(std::thread::hardware_concurrency(), 1U, kMaxStripes))),
      stripe_mask_(stripes_.size() - 1) {}

PinBoard::Pin PinBoard::PostElsewhere(Stripe& own, const PageEntry* entry) {
  const auto try_post = [entry](PinSlot& slot) {
    return slot.pinned.load(std::memory_order_relaxed) == 0 && TryPost(slot, entry);
  };
  for (size_t i = 1; i < own.slots.size(); ++i) {
    if (try_post(own.slots[i])) return {&own.slots[i], i < kKeptSlots};
  }
  for (;; std::this_thread::yield()) {
    for (Stripe& stripe : stripes_) {
      for (PinSlot& slot : stripe.slots) {
        if (try_post(slot)) return {&slot, false};
      }
    }
  }
}

PinBoard::Pinned PinBoard::Snapshot() const {
  Pinned pinned;
  for (const Stripe& stripe : stripes_) {
    for (const PinSlot& slot : stripe.slots) {
      if (const uintptr_t address = slot.pinned; address != 0) pinned.push_back(address);
    }
  }
  std::sort(pinned.begin(), pinned.end());
  return pinned;
}

void PinBoard::ConvertPins(PageEntry& entry) {
  const auto address = reinterpret_cast<uintptr_t>(&entry);
  for (Stripe& stripe : stripes_) {
    for (PinSlot& slot : stripe.slots) {
      if (slot.pinned != address) continue;
      ++entry.references;
      uintptr_t expected = address;
      if (!slot.pinned.compare_exchange_strong(expected, address | PinSlot::kOwesReference)) {
        --entry.references;  // never the last: the remover still has its own
      }
    }
  }
}

uint64_t PinBoard::hit_count() const {
  uint64_t count = 0;
  for (const Stripe& stripe : stripes_) {
    for (const PinSlot& slot : stripe.slots) count += slot.hit_count;
  }
  return count;
}

uint64_t PinBoard::miss_count() const {
  uint64_t count = 0;
  for (const Stripe& stripe : stripes_) count += stripe.miss_count;
  return count;
}

}  // namespace datacache::internal
