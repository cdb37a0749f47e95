#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>

#include "page/page_entry.h"

namespace datacache::internal {

// The coarse time by which pages are ordered for eviction. It counts generations, and a hit stamps
// its page with the current generation. The generation advances as pages are inserted, and also
// after many hits, so that recency is tracked while nothing is inserted.
//
// Thread-safe. Generations and stamps only steer eviction, so hits use relaxed memory order.
class alignas(64) RecencyClock {
 public:
  // A generation ends each time that this fraction of the capacity has been inserted.
  static constexpr uint32_t kGenerationsPerCapacity = 256;

  uint32_t now() const { return generation_; }
  void Advance() { ++generation_; }

  // `hit_count` is the calling thread's own count of hits, including this hit.
  void OnHitCounted(uint64_t hit_count) {
    if ((hit_count & hits_per_generation_mask_.load(std::memory_order_relaxed)) == 0)
      generation_.fetch_add(1, std::memory_order_relaxed);
  }

  void Stamp(PageEntry& entry) const {
    const uint32_t generation = generation_.load(std::memory_order_relaxed);
    if (generation - entry.stamp.load(std::memory_order_relaxed) >
        fresh_generations_.load(std::memory_order_relaxed)) {
      entry.stamp.store(generation, std::memory_order_relaxed);
    }
  }

  // Adapts the clock to the number of cached pages. It writes only values that change, because
  // every hit reads this cache line.
  void FitTo(size_t page_count) {
    const uint64_t mask = HitsPerGenerationMask(page_count);
    if (hits_per_generation_mask_ != mask) hits_per_generation_mask_ = mask;
    const uint32_t fresh = page_count >= 16384 ? kGenerationsPerCapacity / 16 : 0;
    if (fresh_generations_ != fresh) fresh_generations_ = fresh;
  }

 private:
  // A new generation costs a write to every page that is hit in it, so a generation lasts for many
  // hits per page.
  static uint64_t HitsPerGenerationMask(size_t page_count) {
    return std::bit_ceil(std::max<uint64_t>(page_count, 64) * 256) - 1;
  }

  std::atomic<uint32_t> generation_ = 0;
  // A stamp of at most this age is not renewed, because the write would take the entry out of the
  // other processors' caches. A page can then seem older than it is by 1/16 of its time in the
  // cache, which makes no difference to a large cache.
  std::atomic<uint32_t> fresh_generations_ = 0;
  std::atomic<uint64_t> hits_per_generation_mask_ = HitsPerGenerationMask(0);
};

}  // namespace datacache::internal
