// The PageCache from the inside: decides which pages are stored, evicted and dropped. Thread-safe.
//
// A hit takes no lock, and runs only the PageIndex. Every change to the set of pages holds mutex_.
// No host code runs and no page is freed under mutex_: dropped entries are collected, and handed to
// the PageReclaimer once the lock is released. A miss of GetOrLoad goes to the PageLoader.
//
// Invariants:
// - A cached entry is in the table, in one PageOrder and, if it has labels, in its group. An entry
//   that has been dropped is never cached again.
// - When eviction meets an entry that a counted reference pins, it parks the entry: it sets
//   kParkedBit and moves the entry to parked_, so that later evictions need not look at it.
//   Dropping such a reference returns the entry to its order. kParkedBit changes only under mutex_.
// - UsedBytes() <= capacity_ whenever mutex_ is free.
//
// Lock order: mutex_, then the InvalidationSequence's mutex.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/sync/mutex.h"
#include "datacache/page_cache.h"
#include "model/invalidation.h"
#include "model/invalidation_feed.h"
#include "page/invalidation_sequence.h"
#include "page/page_groups.h"
#include "page/page_index.h"
#include "page/page_loader.h"
#include "page/page_order.h"

namespace datacache::internal {

class PageStore {
 public:
  // Read CurrentSequence() before loading a value, and pass it to Insert as `loaded_at`. The insert
  // is then refused if the key was erased or the page invalidated meanwhile, and it does not
  // replace a page that another caller has stored.
  using Sequence = InvalidationSequence::Sequence;

  static uint64_t CapacityOf(const PageCacheOptions& options);
  static Result<std::shared_ptr<PageStore>> Open(PageCacheOptions options);
  explicit PageStore(PageCacheOptions options, uint64_t capacity_bytes);
  ~PageStore();

  PageHandle Lookup(KeySpace space, std::string_view key) { return index_.Find(space, key, true); }

  Sequence CurrentSequence() const { return invalidations_.Current(); }
  PageHandle Insert(KeySpace space, std::string_view key, std::span<const std::byte> bytes,
                    const PageOptions& options, std::optional<Sequence> loaded_at = {});
  PageHandle Insert(std::string_view key, Page page, const PageOptions& options,
                    std::optional<Sequence> loaded_at = {});

  bool Erase(std::string_view key);
  void Invalidate(const Invalidation& what);
  void SetCapacity(uint64_t capacity_bytes);
  uint64_t Shrink(uint64_t bytes);
  PageCacheStats stats() const;
  uint64_t spared_count() const;  // how often eviction has met a pinned page

  PageIndex& index() { return index_; }
  PageLoader& loader() { return loader_; }
  Heap& heap() { return index_.reclaimer().heap(); }
  const InvalidationSequence& invalidations() const { return invalidations_; }
  bool InForkedChild() const { return index_.InForkedChild(); }

  // The host's lookups and inserts call this first.
  void CatchUp() const {
    if (feed) [[unlikely]]
      feed->CatchUp();
  }
  std::shared_ptr<InvalidationFeed> feed;  // set before any use; null unless the cache is shared

 private:
  // Freeing pages costs a fence across all processors, so an insert that must evict takes more
  // pages than it needs: up to kMaxEvictionBatch, within 1/kBatchesPerCapacity of the capacity. It
  // takes them in steps, between which other inserts go on.
  static constexpr size_t kMaxEvictionBatch = 256;
  static constexpr size_t kEvictionStep = 8;
  static constexpr uint64_t kBatchesPerCapacity = 512;

  class Change;

  PageHandle Admit(PageEntry& entry, bool cacheable, const PageOptions& options,
                   std::optional<Sequence> loaded_at);
  void Unpark(PageEntry& entry) noexcept;

  bool Store(PageEntry& entry, const PageOptions& options, std::optional<Sequence> loaded_at)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool MakeRoomFor(const PageEntry& entry, const PageOptions& options, size_t page_count)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  template <typename IsEnough>
  bool Evict(bool for_insert, IsEnough is_enough) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  template <typename IsEnough>
  bool EvictStep(const HazardPointers::Pinned& pinned, bool for_insert, uint64_t max_bytes,
                 IsEnough is_enough) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void FinishEvictionBatch(Change& change) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void EvictDownTo(uint64_t page_bytes) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  PageEntry* NextVictim(uint32_t now, uint64_t high_priority_bytes)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  PageEntry* NextVictimOrParked(uint32_t now) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Requeue(PageEntry& entry, uint32_t tick) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Forget(PageEntry& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Drop(PageEntry& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void DropUnordered(PageEntry& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  uint64_t UsedBytes() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  PageOrder& OrderOf(const PageEntry& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  PageTable& table() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return index_.table(); }

  PageIndex index_;  // next to the feed, since a lookup reads both
  const bool is_enabled_;
  const uint32_t high_priority_percent_;

  alignas(64) mutable Mutex mutex_;
  uint64_t capacity_ ABSL_GUARDED_BY(mutex_);
  uint64_t page_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t high_priority_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t bytes_in_tick_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t insert_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t evicted_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t refused_count_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t spared_count_ ABSL_GUARDED_BY(mutex_) = 0;
  std::array<PageOrder, 2> orders_ ABSL_GUARDED_BY(mutex_);  // normal, high priority
  PageOrder parked_ ABSL_GUARDED_BY(mutex_);
  PageGroups groups_ ABSL_GUARDED_BY(mutex_);
  PageEntry* dropped_ ABSL_GUARDED_BY(mutex_) = nullptr;  // by the running Change

  // An invalidation is recorded here after its pages are dropped, so that a load with the new
  // sequence number cannot find them.
  InvalidationSequence invalidations_;
  PageLoader loader_;
};

}  // namespace datacache::internal
