#include "page/page_store.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <cassert>

#include "base/os/memory_limit.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kDefaultMemoryPercent = 20;

PageEntry::Traits TraitsOf(KeySpace space, const PageOptions& options) {
  return {space, options.priority == PagePriority::kHigh,
          !options.file_name.empty() || !options.table.empty()};
}

// Sets kParkedBit if a counted reference pins the entry. Dropping that reference unparks the entry
// again.
void ParkIfCounted(PageEntry& entry) {
  for (uint32_t now = entry.references; now != (PageEntry::kCachedBit | 1);) {
    if (entry.references.compare_exchange_weak(now, now | PageEntry::kParkedBit)) return;
  }
}

}  // namespace

// Holds the store's mutex for one change to the set of pages. After releasing the mutex, it retires
// the dropped entries and reports the change in memory to the host's tracker.
class ABSL_SCOPED_LOCKABLE PageStore::Change {
 public:
  // `tracked_delta` is the memory of a new page that the tracker has not been told about.
  explicit Change(PageStore& store, int64_t tracked_delta = 0)
      ABSL_EXCLUSIVE_LOCK_FUNCTION(store.mutex_)
      : store_(store), tracked_delta_(tracked_delta) {
    store_.mutex_.Lock();
    tracked_delta_ -= StructureBytes();
  }

  ~Change() ABSL_UNLOCK_FUNCTION() {
    store_.table().ShrinkIfSparse();
    tracked_delta_ += StructureBytes();
    store_.index_.clock().FitTo(store_.table().size());
    assert(store_.UsedBytes() <= store_.capacity_);
    assert(store_.high_priority_bytes_ <= store_.page_bytes_);
    assert(store_.table().size() > 0 || store_.UsedBytes() == 0);
    PageEntry* const dropped = std::exchange(store_.dropped_, nullptr);
    store_.mutex_.Unlock();
    store_.index_.reclaimer().Retire(dropped, tracked_delta_);
  }

  // Releases the mutex for a moment, if another thread waits for it.
  void LetOthersIn() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    if (!store_.mutex_.has_waiters()) return;
    tracked_delta_ += StructureBytes();
    PageEntry* const dropped = std::exchange(store_.dropped_, nullptr);
    store_.mutex_.Unlock();
    store_.mutex_.LockAfterSpinners();
    store_.dropped_ = dropped;
    tracked_delta_ -= StructureBytes();
  }

  Change(const Change&) = delete;
  Change& operator=(const Change&) = delete;

 private:
  // The memory of the table and the groups.
  int64_t StructureBytes() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(store_.mutex_) {
    return static_cast<int64_t>(store_.UsedBytes() - store_.page_bytes_);
  }

  PageStore& store_;
  int64_t tracked_delta_;
};

Result<std::shared_ptr<PageStore>> PageStore::Open(PageCacheOptions options) {
  if (options.high_priority_percent > 100) {
    return InvalidArgument("page_cache.high_priority_percent is ", options.high_priority_percent,
                           "; it must be from 0 to 100");
  }
  const uint64_t capacity = CapacityOf(options);
  return std::make_shared<PageStore>(std::move(options), capacity);
}

uint64_t PageStore::CapacityOf(const PageCacheOptions& options) {
  return options.capacity_bytes ? *options.capacity_bytes
                                : PercentOf(ProcessMemoryLimit(), kDefaultMemoryPercent);
}

PageStore::PageStore(PageCacheOptions options, uint64_t capacity_bytes)
    : index_(std::move(options.memory_tracker), [this](PageEntry& entry) { Unpark(entry); }),
      is_enabled_(options.enabled),
      high_priority_percent_(options.high_priority_percent),
      capacity_(options.enabled ? capacity_bytes : 0),
      loader_(
          {[this](std::string_view key) { return index_.Find(KeySpace::kHost, key, false); },
           [this](std::string_view key, Page page, const PageOptions& labels, Sequence loaded_at) {
             return Insert(key, std::move(page), labels, loaded_at);
           }},
          invalidations_, index_.reclaimer()) {}

PageStore::~PageStore() { Invalidate(Invalidation::Everything()); }

PageHandle PageStore::Insert(KeySpace space, std::string_view key, std::span<const std::byte> bytes,
                             const PageOptions& options, std::optional<Sequence> loaded_at) {
  const bool fits = key.size() <= PageEntry::kMaxKeyBytes;
  return Admit(*PageEntry::New(heap(), fits ? key : "", TraitsOf(space, options), bytes), fits,
               options, loaded_at);
}

PageHandle PageStore::Insert(std::string_view key, Page page, const PageOptions& options,
                             std::optional<Sequence> loaded_at) {
  const bool fits = key.size() <= PageEntry::kMaxKeyBytes;
  PageEntry& entry =
      *PageEntry::New(heap(), fits ? key : "", TraitsOf(KeySpace::kHost, options), page.value_);
  const bool has_value = std::exchange(page.value_, {}).data != nullptr;
  if (!has_value && !loaded_at) Erase(key);
  return Admit(entry, fits && has_value, options, loaded_at);
}

// Stores a new entry if it can. The returned handle takes over the entry's one reference.
PageHandle PageStore::Admit(PageEntry& entry, bool cacheable, const PageOptions& options,
                            std::optional<Sequence> loaded_at) {
  PageReclaimer& reclaimer = index_.reclaimer();
  PageHandle handle = reclaimer.Adopt(entry);
  const uint64_t charge = entry.charge();
  entry.hash = index_.HashOf(entry.key());
  bool stored = false;
  {
    const absl::Cleanup count_if_refused = [&] {
      if (!stored) reclaimer.OnRefused(charge);
    };
    if (InForkedChild()) {
      reclaimer.Track(static_cast<int64_t>(charge));
    } else {
      Change change(*this, static_cast<int64_t>(charge));
      const uint64_t evicted_before = evicted_count_;
      stored = cacheable && Store(entry, options, loaded_at);
      ++(stored ? insert_count_ : refused_count_);
      // The key now has no page, so a load that began earlier could store an older value. Make such
      // a load stale.
      if (!stored && !loaded_at) invalidations_.RecordErase(entry.key());
      if (evicted_count_ - evicted_before == kEvictionStep) FinishEvictionBatch(change);
    }
  }
  if (!stored && options.when_full == WhenFull::kFail) return {};
  return handle;
}

bool PageStore::Store(PageEntry& entry, const PageOptions& options,
                      std::optional<Sequence> loaded_at) {
  PageTable::Slot* const slot = table().Find(entry.hash, entry.space, entry.key());
  if (loaded_at &&
      (slot != nullptr || invalidations_.IsStale(*loaded_at, entry.space, entry.key(), options)))
    return false;

  // The old page stays findable until the new one takes its slot, so that no reader misses both.
  PageEntry* old = slot != nullptr ? slot->load() : nullptr;
  if (old != nullptr) {
    OrderOf(*old).Remove(*old);
    Forget(*old);
  }
  const absl::Cleanup remove_if_not_replaced = [&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (old != nullptr) table().Remove(*old);
  };

  if (!MakeRoomFor(entry, options, table().size() + (old == nullptr ? 1 : 0))) return false;

  if (old == nullptr) table().GrowIfFull();
  const uint32_t now = index_.clock().now();
  OrderOf(entry).Add(entry, now);
  absl::Cleanup undo = [&]()
                           ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { OrderOf(entry).Remove(entry); };
  if (entry.is_member) groups_.Add(entry, options);
  std::move(undo).Cancel();
  entry.stamp.store(now, std::memory_order_relaxed);
  entry.references.store(PageEntry::kCachedBit | 2, std::memory_order_relaxed);  // not shared yet
  if (std::exchange(old, nullptr) != nullptr) {
    *slot = &entry;
  } else {
    table().Add(entry);
  }
  const uint64_t charge = entry.charge();
  page_bytes_ += charge;
  high_priority_bytes_ += entry.high_priority ? charge : 0;
  bytes_in_tick_ += charge;
  if (bytes_in_tick_ >= capacity_ / RecencyClock::kTicksPerCapacity) {
    bytes_in_tick_ = 0;
    index_.clock().Advance();
  }
  return true;
}

// `page_count` is the number of pages that the table would have with the new entry.
bool PageStore::MakeRoomFor(const PageEntry& entry, const PageOptions& options, size_t page_count) {
  // Eviction may empty the entry's group, so the group is paid for even if it exists now.
  const uint64_t needed_bytes =
      entry.charge() + (entry.is_member ? PageGroups::BytesOf(options, entry.space) : 0);
  if (needed_bytes > capacity_) return false;
  const uint64_t room_for_others = capacity_ - needed_bytes;
  const uint64_t other_bytes = page_bytes_ + groups_.bytes();
  const PageTable& pages = table();
  return Evict(/*for_insert=*/true, [&](uint64_t freed_bytes, size_t freed_count) {
    const size_t count = page_count - freed_count;
    if (count == 1) return true;  // when all other pages go, their groups and the table go too
    return other_bytes - freed_bytes + pages.ExtraBytesFor(count) <= room_for_others;
  });
}

// Evicts the oldest unpinned pages until `is_enough(freed_bytes, freed_count)`, and returns whether
// it got that far. For an insert, it evicts nothing unless it can free enough.
template <typename IsEnough>
bool PageStore::Evict(bool for_insert, IsEnough is_enough) {
  if (is_enough(0, 0)) return true;
  return EvictStep(index_.reclaimer().hazards().Snapshot(/*exact=*/false), for_insert,
                   capacity_ / kBatchesPerCapacity, is_enough);
}

// Evicts the rest of a batch, after an insert has evicted its first step.
void PageStore::FinishEvictionBatch(Change& change) try {
  const HazardPointers::Pinned pinned = index_.reclaimer().hazards().Snapshot(/*exact=*/false);
  for (size_t count = kEvictionStep; count < kMaxEvictionBatch; count += kEvictionStep) {
    change.LetOthersIn();
    const uint64_t evicted_before = evicted_count_;
    EvictStep(pinned, /*for_insert=*/true,
              SaturatingSub(capacity_ / kBatchesPerCapacity, capacity_ - UsedBytes()),
              [](uint64_t, size_t) { return true; });
    if (evicted_count_ - evicted_before < kEvictionStep) return;
  }
} catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the batch is only smaller
}

// Once an insert has enough, this goes on to the end of a step, but not beyond `max_bytes`.
template <typename IsEnough>
bool PageStore::EvictStep(const HazardPointers::Pinned& pinned, bool for_insert, uint64_t max_bytes,
                          IsEnough is_enough) {
  const uint32_t now = index_.clock().now();
  absl::InlinedVector<PageEntry*, kMaxEvictionBatch> victims;
  absl::InlinedVector<PageEntry*, 8> spared;
  bool enough = is_enough(0, 0);

  const absl::Cleanup settle = [&]() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    spared_count_ += spared.size();
    for (PageEntry* const entry : spared) {
      ParkIfCounted(*entry);
      Requeue(*entry, now);  // a pin counts as a use
    }
    for (PageEntry* const entry : victims) {
      if (for_insert && !enough) {
        Requeue(*entry, entry->position.tick);
      } else {
        DropUnordered(*entry);
        ++evicted_count_;
      }
    }
  };

  uint64_t bytes = 0;
  uint64_t high_priority_bytes = high_priority_bytes_;
  while (PageEntry* const entry = NextVictim(now, high_priority_bytes)) {
    const uint64_t charge = entry->charge();
    if (enough && (!for_insert || victims.size() >= kEvictionStep || bytes + charge > max_bytes))
      break;
    const bool is_pinned = IsPinned(*entry, pinned);
    is_pinned ? spared.push_back(entry) : victims.push_back(entry);
    OrderOf(*entry).Remove(*entry);
    if (is_pinned) continue;
    table().Prefetch(entry->hash);
    bytes += charge;
    high_priority_bytes -= entry->high_priority ? charge : 0;
    enough = enough || is_enough(bytes, victims.size());
  }
  return enough;
}

PageEntry* PageStore::NextVictim(uint32_t now, uint64_t high_priority_bytes) {
  PageEntry* const normal = orders_[0].Oldest(now);
  if (normal != nullptr && high_priority_bytes <= PercentOf(capacity_, high_priority_percent_)) {
    return normal;
  }
  PageEntry* const high = orders_[1].Oldest(now);
  if (high == nullptr || normal == nullptr) return high != nullptr ? high : normal;
  return PageOrder::IsLater(normal->position.tick, high->position.tick) ? high : normal;
}

PageEntry* PageStore::NextVictimOrParked(uint32_t now) {
  PageEntry* const victim = NextVictim(now, high_priority_bytes_);
  return victim != nullptr ? victim : parked_.Oldest(now);
}

// Puts an entry back into its order. If there is no memory for that, the entry is dropped.
void PageStore::Requeue(PageEntry& entry, uint32_t tick) {
  try {
    OrderOf(entry).Add(entry, tick);
  } catch (const std::bad_alloc&) {
    DropUnordered(entry);
  }
}

// The caller holds a counted reference.
void PageStore::Unpark(PageEntry& entry) noexcept {
  const Change change(*this);
  if ((entry.references & PageEntry::kParkedBit) == 0) return;
  parked_.Remove(entry);
  entry.references &= ~PageEntry::kParkedBit;
  Requeue(entry, index_.clock().now());
}

// Drops an entry that has already left its order, except that the caller must take it out of the
// table or replace it there.
void PageStore::Forget(PageEntry& entry) {
  const uint64_t charge = entry.charge();
  assert((entry.references & PageEntry::kCachedBit) != 0 && page_bytes_ >= charge);
  page_bytes_ -= charge;
  high_priority_bytes_ -= entry.high_priority ? charge : 0;
  if (entry.is_member) groups_.Remove(entry);
  if ((entry.references & PageEntry::kParkedBit) != 0) entry.references &= ~PageEntry::kParkedBit;
  entry.next_dropped = std::exchange(dropped_, &entry);
}

void PageStore::Drop(PageEntry& entry) {
  OrderOf(entry).Remove(entry);
  DropUnordered(entry);
}

void PageStore::DropUnordered(PageEntry& entry) {
  Forget(entry);
  table().Remove(entry);
}

bool PageStore::Erase(std::string_view key) {
  if (InForkedChild()) return false;
  const uint32_t hash = index_.HashOf(key);
  const Change change(*this);
  const PageTable::Slot* const slot = table().Find(hash, KeySpace::kHost, key);
  if (slot != nullptr) Drop(*slot->load());
  invalidations_.RecordErase(key);
  return slot != nullptr;
}

void PageStore::Invalidate(const Invalidation& what) {
  if (InForkedChild()) return;
  const Change change(*this);
  if (what.scope == Invalidation::Scope::kEverything) {
    for (const uint32_t now = index_.clock().now();
         PageEntry* const entry = NextVictimOrParked(now);)
      Drop(*entry);
  } else {
    for (PageEntry* const entry : groups_.Covered(what)) Drop(*entry);
  }
  invalidations_.Record(what);
}

void PageStore::SetCapacity(uint64_t capacity_bytes) {
  if (InForkedChild() || !is_enabled_) return;
  const Change change(*this);
  capacity_ = capacity_bytes;
  // The table and the groups shrink as pages go, so evict for the pages' own bytes first.
  EvictDownTo(capacity_);
  while (UsedBytes() > capacity_)
    EvictDownTo(page_bytes_ - std::min(UsedBytes() - capacity_, page_bytes_ / 8 + 1));
}

// Evicts unpinned pages first. If that is not enough, it drops pinned pages too.
void PageStore::EvictDownTo(uint64_t page_bytes) {
  const uint64_t excess = SaturatingSub(page_bytes_, page_bytes);
  Evict(/*for_insert=*/false,
        [excess](uint64_t freed_bytes, size_t) { return freed_bytes >= excess; });
  for (const uint32_t now = index_.clock().now(); page_bytes_ > page_bytes; ++evicted_count_)
    Drop(*NextVictimOrParked(now));
  table().ShrinkIfSparse();
}

uint64_t PageStore::Shrink(uint64_t bytes) {
  if (InForkedChild()) return 0;
  const Change change(*this);
  const uint64_t before = UsedBytes();
  Evict(/*for_insert=*/false,
        [bytes](uint64_t freed_bytes, size_t) { return freed_bytes >= bytes; });
  table().ShrinkIfSparse();
  return before - UsedBytes();
}

uint64_t PageStore::UsedBytes() const {
  return page_bytes_ + index_.table().extra_bytes() + groups_.bytes();
}

PageOrder& PageStore::OrderOf(const PageEntry& entry) {
  if ((entry.references & PageEntry::kParkedBit) != 0) return parked_;
  return orders_[entry.high_priority ? 1 : 0];
}

uint64_t PageStore::spared_count() const {
  const MutexLock lock(mutex_);
  return spared_count_;
}

PageCacheStats PageStore::stats() const {
  if (InForkedChild()) return {};
  PageCacheStats stats;
  stats.hit_count = index_.reclaimer().hazards().hit_count();
  stats.miss_count = index_.reclaimer().hazards().miss_count();
  stats.detached_bytes = index_.reclaimer().detached_bytes();
  stats.load_latency = loader_.latency();
  const MutexLock lock(mutex_);
  stats.capacity_bytes = capacity_;
  stats.used_bytes = UsedBytes();
  stats.page_count = index_.table().size();
  stats.insert_count = insert_count_;
  stats.evicted_count = evicted_count_;
  stats.refused_count = refused_count_;
  return stats;
}

}  // namespace datacache::internal
