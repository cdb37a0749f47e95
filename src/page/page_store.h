// The PageCache from the inside. Thread-safe.
//
// A hit takes no lock: it finds the entry (page_table.h), pins it (pin_board.h) and stamps it
// (page_order.h). Everything that changes the set of pages holds mutex_, under which no host code
// runs and nothing is freed: dropped entries are collected, and retired once the lock is released.
//
// Invariants:
// - A cached entry is in the table, in one order and in its group. Once dropped it stays so.
// - The cache holds one reference to it, and it has kCachedBit, until it is retired.
// - It is freed by whoever drops its last reference. Retiring gives one to each slot that pins it.
// - An entry that eviction finds held by a counted reference is parked: it has kParkedBit and is in
//   an order of its own, which eviction passes by. Dropping such a reference files it again. The
//   bit changes only under mutex_.
// - UsedBytes() <= capacity_ whenever mutex_ is free.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <string>

#include "base/histogram.h"
#include "base/os/fork_guard.h"
#include "base/sync/mutex.h"
#include "base/sync/single_flight.h"
#include "datacache/page_cache.h"
#include "model/invalidation.h"
#include "page/load_tickets.h"
#include "page/page_groups.h"
#include "page/page_heap.h"
#include "page/page_order.h"
#include "page/page_table.h"
#include "page/pin_board.h"

namespace datacache::internal {

class PageStore {
 public:
  // Taken before a value is loaded. An insert that shows it is refused if the key was erased or the
  // page invalidated meanwhile, and leaves a page alone that another caller has stored.
  using Ticket = LoadTickets::Ticket;

  static uint64_t CapacityOf(const PageCacheOptions& options);
  static Result<std::shared_ptr<PageStore>> Open(PageCacheOptions options);
  explicit PageStore(PageCacheOptions options, uint64_t capacity_bytes);
  ~PageStore();

  PageHandle Lookup(KeySpace space, std::string_view key) { return Find(space, key, true); }

  // A host's Lookup, for hit_path.cc.
  template <size_t kSize>
  PageHandle FindOfSize(const char* key);
  PageHandle FindShort(std::string_view key);

  Ticket TakeTicket() const { return tickets_.Take(); }
  PageHandle Insert(KeySpace space, std::string_view key, std::span<const std::byte> bytes,
                    const PageOptions& options, std::optional<Ticket> ticket = {});
  PageHandle Insert(std::string_view key, Page page, const PageOptions& options,
                    std::optional<Ticket> ticket = {});
  Result<PageHandle> GetOrLoad(std::string_view key, const std::function<Result<Page>()>& load,
                               const CallContext& context, const PageOptions& options);

  bool Erase(std::string_view key);
  void Invalidate(const Invalidation& what);
  void SetCapacity(uint64_t capacity_bytes);
  uint64_t Shrink(uint64_t bytes);
  PageCacheStats stats() const;
  uint64_t spared_count() const;  // how often eviction has come to a pinned page

  void Unpin(PinSlot& pin) noexcept {
    if (pins_.Clear(pin)) [[unlikely]]
      DropClearedReferences();
  }
  void DropReference(PageEntry& entry) noexcept;
  PageHeap& heap() { return heap_; }
  bool InForkedChild() const { return fork_guard_.InChild(); }

 private:
  // Freeing costs a fence across all processors, so an insert that must evict takes a few more
  // pages with it: up to this many, within this share of the capacity.
  static constexpr size_t kMaxEvictionBatch = 256;
  static constexpr uint64_t kBatchesPerCapacity = 512;

  class Change;
  struct Loaded {
    PageOptions names() const { return {file_name, table, partition}; }

    PageHandle page;
    Ticket ticket;
    std::string file_name;
    std::string table;
    std::string partition;
    bool was_found;  // in the cache, where it may have other names than these
  };

  uint32_t HashOf(std::string_view key) const;
  PageHandle Find(KeySpace space, std::string_view key, bool counts);
  PageHandle FindQuickly(std::string_view key);
  PageHandle FindSlowly(std::string_view key);
  PageHandle UnpinAndFind(std::string_view key, PinSlot& pin);
  void OnHit(ThreadPins& pins, PageEntry& entry, bool counts);
  void DropClearedReferences() noexcept;
  PageHandle Share(PageEntry& entry);

  PageHandle Admit(PageEntry& entry, bool cacheable, const PageOptions& options,
                   std::optional<Ticket> ticket);
  bool Store(Change& change, PageEntry& entry, const PageOptions& options,
             std::optional<Ticket> ticket);
  template <typename IsEnough>
  bool Evict(Change& change, bool for_insert, IsEnough is_enough);
  PageEntry* NextVictim(uint32_t now, uint64_t high_priority_bytes);
  PageEntry* NextVictimOrParked(uint32_t now);
  void Refile(Change& change, PageEntry& entry, uint32_t epoch);
  void Unpark(PageEntry& entry) noexcept;
  void Forget(Change& change, PageEntry& entry);
  void Drop(Change& change, PageEntry& entry);
  void DropUnordered(Change& change, PageEntry& entry);
  void Retire(PageEntry* dropped, int64_t tracked_delta);
  void Track(int64_t delta_bytes) const;
  uint64_t UsedBytes() const { return page_bytes_ + table_.extra_bytes() + groups_.bytes(); }
  PageOrder& OrderOf(const PageEntry& entry) {
    if ((entry.references & PageEntry::kParkedBit) != 0) return parked_;
    return orders_[entry.high_priority ? 1 : 0];
  }

  // Read by every hit, and rarely written.
  const PageCacheOptions options_;
  const uint64_t hash_seed_;
  const ForkGuard fork_guard_;
  PinBoard pins_;
  PageTable table_;
  // It moves on after each 1/256 of the capacity is inserted, and after many hits with no insert.
  alignas(64) std::atomic<uint32_t> epoch_ = 0;
  std::atomic<uint32_t> fresh_epochs_ = 0;
  std::atomic<uint64_t> hits_per_epoch_mask_;

  alignas(64) PageHeap heap_{fork_guard_};
  alignas(64) mutable Mutex mutex_;
  uint64_t capacity_;
  uint64_t page_bytes_ = 0;
  uint64_t high_priority_bytes_ = 0;
  uint64_t bytes_in_epoch_ = 0;
  uint64_t insert_count_ = 0;
  uint64_t evicted_count_ = 0;
  uint64_t refused_count_ = 0;
  uint64_t spared_count_ = 0;
  std::array<PageOrder, 2> orders_;  // normal, high priority
  PageOrder parked_;
  PageGroups groups_;
  // Voided after the pages are dropped, so that whoever takes a new ticket cannot find them.
  LoadTickets tickets_;

  std::atomic<uint64_t> detached_bytes_ = 0;
  SingleFlight<Loaded> loads_;
  LatencyRecorder load_latency_;
};

}  // namespace datacache::internal
