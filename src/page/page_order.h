#pragma once

#include <array>
#include <cstdint>

#include "page/page_entry.h"

namespace datacache::internal {

// Least-recently-used order, sorted lazily. A hit only writes the current epoch into its entry. An
// entry is filed under the epoch in which it was last seen here; when it comes up as the oldest and
// has been used since, it is filed again under that later epoch. Not thread-safe.
class PageOrder {
 public:
  // `now` is the current epoch, and never goes back.
  void Add(PageEntry& entry, uint32_t now) {
    KeepUpWith(now);
    entry.stamp.store(now, std::memory_order_relaxed);  // stamps only steer eviction
    entry.LinkBefore(EpochOf(now));
  }

  // Puts back entries that were taken out as the oldest.
  void ReturnAsOldest(RingNode& entries) { entries.SpliceBefore(*EpochOf(oldest_).next); }

  // Null if there is none.
  PageEntry* Oldest(uint32_t now) {
    KeepUpWith(now);
    for (;;) {
      RingNode& epoch = EpochOf(oldest_);
      if (epoch.alone()) {
        if (oldest_ == now) return nullptr;
        ++oldest_;
        continue;
      }
      auto& entry = static_cast<PageEntry&>(*epoch.next);
      __builtin_prefetch(entry.next->next);
      uint32_t stamp = entry.stamp.load(std::memory_order_relaxed);
      if (IsLater(stamp, now)) stamp = now;
      if (!IsLater(stamp, oldest_)) return &entry;
      entry.Unlink();
      entry.LinkBefore(EpochOf(stamp));
    }
  }

  // Whether the entry that Oldest last gave here was used before the one that it gave there.
  bool IsOlderThan(const PageOrder& other) const { return IsLater(other.oldest_, oldest_); }

 private:
  static constexpr uint32_t kEpochCount = 1024;

  static bool IsLater(uint32_t a, uint32_t b) { return static_cast<int32_t>(a - b) > 0; }
  RingNode& EpochOf(uint32_t epoch) { return epochs_[epoch % kEpochCount]; }

  // Folds the epochs that are too old to be told apart into the oldest that can be.
  void KeepUpWith(uint32_t now) {
    if (now - oldest_ < kEpochCount) return;
    const uint32_t first_kept = now - kEpochCount + 1;
    RingNode folded;
    for (uint32_t i = 0; i < kEpochCount && oldest_ + i != first_kept; ++i) {
      EpochOf(oldest_ + i).SpliceBefore(folded);
    }
    oldest_ = first_kept;
    ReturnAsOldest(folded);
  }

  std::array<RingNode, kEpochCount> epochs_;
  uint32_t oldest_ = 0;
};

}  // namespace datacache::internal
