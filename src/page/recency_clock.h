#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>

#include "page/page_entry.h"

namespace datacache::internal {

// The coarse time by which pages are ordered for eviction. It counts ticks, and a hit stamps
// its page with the current tick. The tick advances as pages are inserted, and also
// after many hits, so that recency is tracked while nothing is inserted.
//
// Thread-safe. Ticks and stamps only steer eviction, so hits use relaxed memory order.
class alignas(64) RecencyClock {
 public:
  // A tick ends each time that this fraction of the capacity has been inserted.
  static constexpr uint32_t kTicksPerCapacity = 256;

  uint32_t now() const { return tick_; }
  void Advance() { ++tick_; }

  // `hit_count` is the calling thread's own count of hits, including this hit.
  void OnHitCounted(uint64_t hit_count) {
    if ((hit_count & hits_per_tick_mask_.load(std::memory_order_relaxed)) == 0)
      tick_.fetch_add(1, std::memory_order_relaxed);
  }

  void Stamp(PageEntry& entry) const {
    const uint32_t tick = tick_.load(std::memory_order_relaxed);
    if (tick - entry.stamp.load(std::memory_order_relaxed) >
        fresh_ticks_.load(std::memory_order_relaxed)) {
      entry.stamp.store(tick, std::memory_order_relaxed);
    }
  }

  // Adapts the clock to the number of cached pages. It writes only values that change, because
  // every hit reads this cache line.
  void FitTo(size_t page_count) {
    const uint64_t mask = HitsPerTickMask(page_count);
    if (hits_per_tick_mask_ != mask) hits_per_tick_mask_ = mask;
    const uint32_t fresh = page_count >= 16384 ? kTicksPerCapacity / 16 : 0;
    if (fresh_ticks_ != fresh) fresh_ticks_ = fresh;
  }

 private:
  // A new tick costs a write to every page that is hit in it, so a tick lasts for many
  // hits per page.
  static uint64_t HitsPerTickMask(size_t page_count) {
    return std::bit_ceil(std::max<uint64_t>(page_count, 64) * 256) - 1;
  }

  std::atomic<uint32_t> tick_ = 0;
  // A stamp of at most this age is not renewed, because the write would take the entry out of the
  // other processors' caches. A page can then seem older than it is by 1/16 of its time in the
  // cache, which makes no difference to a large cache.
  std::atomic<uint32_t> fresh_ticks_ = 0;
  std::atomic<uint64_t> hits_per_tick_mask_ = HitsPerTickMask(0);
};

}  // namespace datacache::internal
