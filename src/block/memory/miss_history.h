#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <span>

#include "base/arithmetic.h"
#include "base/os/memory.h"
#include "base/sync/striped.h"

namespace datacache::internal {

// Remembers when the memory tier last missed each range, so that a full tier admits only a range
// that is used again sooner than one that it holds. A scan uses nothing twice, so it evicts
// nothing.
//
// Time is counted in ticks, which begin at 1. A tick ends each time that a thread has missed 1/256
// of the tier's capacity, and at each Advance. The history is a table without collision handling,
// so it forgets at random. It steers only admission, so its order is relaxed.
//
// Thread-safe, except for Resize.
class MissHistory {
 public:
  // Forgets all misses. Throws std::bad_alloc, and is then unchanged.
  void Resize(uint64_t tier_bytes) {
    const uint64_t slot_count = std::bit_floor(std::min(tier_bytes / kTierBytesPerSlot, kMaxSlots));
    slots_ = slot_count > 0 ? Mapping(slot_count * sizeof(Slot)) : Mapping();
    bytes_per_tick_ = tier_bytes / 256;
  }

  uint64_t now() const { return tick_.load(std::memory_order_relaxed); }
  void Advance() { ++tick_; }

  // `key` is a well-mixed hash. Returns the tick of its last miss, or 0 if none is known.
  uint64_t OnMiss(uint64_t key, uint64_t size_bytes) {
    const std::span slots(reinterpret_cast<Slot*>(slots_.bytes().data()),
                          slots_.bytes().size() / sizeof(Slot));
    if (slots.empty()) return 0;
    const uint64_t tag = key & ~kTickMask;
    const uint64_t before =
        slots[key & (slots.size() - 1)].exchange(tag | now(), std::memory_order_relaxed);
    std::atomic<uint64_t>& missed = missed_bytes_.Own();
    missed += size_bytes;
    if (missed >= bytes_per_tick_) {
      missed = 0;
      ++tick_;
    }
    return (before & ~kTickMask) == tag ? before & kTickMask : 0;
  }

 private:
  using Slot = std::atomic<uint64_t>;  // the top bits of a key, and a tick

  static constexpr uint64_t kTierBytesPerSlot = 1 * kKiB;
  static constexpr uint64_t kMaxSlots = uint64_t{1} << 24;
  static constexpr uint64_t kTickMask = (uint64_t{1} << 48) - 1;

  Mapping slots_;
  uint64_t bytes_per_tick_ = 0;
  const Striped<std::atomic<uint64_t>> missed_bytes_;
  alignas(128) std::atomic<uint64_t> tick_ = 1;
};

}  // namespace datacache::internal
