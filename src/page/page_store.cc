// Storing, evicting and dropping pages.
#include "page/page_store.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <bit>

#include "base/hash.h"
#include "base/os/memory_limit.h"
#include "base/text.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kDefaultMemoryPercent = 20;
constexpr uint64_t kEpochsPerCapacity = 256;

// Each new epoch costs a write to every page that is hit in it, so there are many hits per page.
uint64_t HitsPerEpochMask(size_t page_count) {
  return std::bit_ceil(std::max<uint64_t>(page_count, 64) * 256) - 1;
}

// A stamp this recent is left as it is, since a write takes the entry from the other processors'
// caches. That ages a page by at most 1/16 of its time in the cache, which a large cache does not
// feel.
uint32_t FreshEpochs(size_t page_count) {
  return page_count >= 16384 ? kEpochsPerCapacity / 16 : 0;
}

PageEntry::Traits TraitsOf(KeySpace space, const PageOptions& options) {
  return {space, options.priority == PagePriority::kHigh,
          !options.file_name.empty() || !options.table.empty()};
}

// Does nothing unless a counted reference holds the entry, whose end will then undo it.
void ParkIfCounted(PageEntry& entry) {
  for (uint32_t now = entry.references; now != (PageEntry::kCachedBit | 1);) {
    if (entry.references.compare_exchange_weak(now, now | PageEntry::kParkedBit)) return;
  }
}

}  // namespace

// Holds the lock for one change of the set of pages, and retires what was dropped after releasing
// it.
class PageStore::Change {
 public:
  explicit Change(PageStore& store, int64_t tracked_delta = 0) ABSL_NO_THREAD_SAFETY_ANALYSIS
      : store_(store),
        tracked_delta_(tracked_delta) {
    store_.mutex_.Lock();
    tracked_delta_ -= StructureBytes();
  }

  ~Change() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    store_.table_.ShrinkIfSparse();
    tracked_delta_ += StructureBytes();
    const uint64_t mask = HitsPerEpochMask(store_.table_.size());
    if (store_.hits_per_epoch_mask_ != mask) store_.hits_per_epoch_mask_ = mask;
    const uint32_t fresh = FreshEpochs(store_.table_.size());
    if (store_.fresh_epochs_ != fresh) store_.fresh_epochs_ = fresh;
    store_.mutex_.Unlock();
    store_.Retire(dropped, tracked_delta_);
  }

  Change(const Change&) = delete;
  Change& operator=(const Change&) = delete;

  PageEntry* dropped = nullptr;

 private:
  int64_t StructureBytes() const {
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
    : options_(std::move(options)),
      hash_seed_(RandomNonZero()),
      hits_per_epoch_mask_(HitsPerEpochMask(0)),
      capacity_(options_.enabled ? capacity_bytes : 0) {}

PageStore::~PageStore() { Invalidate(Invalidation::Everything()); }

PageHandle PageStore::Insert(KeySpace space, std::string_view key, std::span<const std::byte> bytes,
                             const PageOptions& options, std::optional<Ticket> ticket) {
  const bool fits = key.size() <= PageEntry::kMaxKeyBytes;
  return Admit(*PageEntry::New(heap_, fits ? key : "", TraitsOf(space, options), bytes), fits,
               options, ticket);
}

PageHandle PageStore::Insert(std::string_view key, Page page, const PageOptions& options,
                             std::optional<Ticket> ticket) {
  const bool fits = key.size() <= PageEntry::kMaxKeyBytes;
  PageEntry& entry =
      *PageEntry::New(heap_, fits ? key : "", TraitsOf(KeySpace::kHost, options), page.value_);
  const bool has_value = std::exchange(page.value_, {}).data != nullptr;
  if (!has_value && !ticket) Erase(key);
  return Admit(entry, fits && has_value, options, ticket);
}

// Takes over the new entry's one reference.
PageHandle PageStore::Admit(PageEntry& entry, bool cacheable, const PageOptions& options,
                            std::optional<Ticket> ticket) {
  PageHandle handle(&entry, nullptr, this);
  const uint64_t charge = entry.charge();
  entry.hash = HashOf(entry.key());
  bool stored = false;
  {
    const absl::Cleanup count_if_refused = [&] {
      if (!stored) detached_bytes_ += charge;
    };
    if (InForkedChild()) {
      Track(static_cast<int64_t>(charge));
    } else {
      Change change(*this, static_cast<int64_t>(charge));
      stored = cacheable && Store(change, entry, options, ticket);
      ++(stored ? insert_count_ : refused_count_);
      // Nothing is there now to keep a load that began earlier from storing an older page.
      if (!stored && !ticket) tickets_.VoidKey(entry.key());
    }
  }
  if (!stored && options.when_full == WhenFull::kFail) return {};
  return handle;
}

bool PageStore::Store(Change& change, PageEntry& entry, const PageOptions& options,
                      std::optional<Ticket> ticket) {
  PageTable::Slot* const slot = table_.Find(entry.hash, entry.space, entry.key());
  if (ticket && (slot != nullptr || tickets_.IsVoid(*ticket, entry.space, entry.key(), options)))
    return false;

  // The old page stays findable until the new one takes its slot, so that no reader misses both.
  PageEntry* old = slot != nullptr ? slot->load() : nullptr;
  if (old != nullptr) {
    OrderOf(*old).Remove(*old);
    Forget(change, *old);
  }
  const absl::Cleanup remove_if_not_replaced = [&] {
    if (old != nullptr) table_.Remove(*old);
  };

  // Eviction may empty the page's group, so it is paid for even if it is there now.
  const uint64_t charge = entry.charge();
  const uint64_t group_bytes = entry.is_member ? PageGroups::BytesOf(options, entry.space) : 0;
  const size_t page_count = table_.size() + (old == nullptr ? 1 : 0);
  const uint64_t other_bytes = page_bytes_ + groups_.bytes();
  if (charge + group_bytes > capacity_ ||
      !Evict(change, true, [&](uint64_t freed_bytes, size_t freed_count) {
        const size_t count = page_count - freed_count;
        if (count == 1) return true;  // with the other pages their groups and the table go too
        return other_bytes - freed_bytes + table_.ExtraBytesFor(count) <=
               capacity_ - charge - group_bytes;
      })) {
    return false;
  }

  if (old == nullptr) table_.GrowIfFull();
  const uint32_t now = epoch_;
  OrderOf(entry).Add(entry, now);
  absl::Cleanup unfile = [&] { OrderOf(entry).Remove(entry); };
  if (entry.is_member) groups_.Add(entry, options);
  std::move(unfile).Cancel();
  entry.stamp.store(now, std::memory_order_relaxed);
  entry.references.store(PageEntry::kCachedBit | 2, std::memory_order_relaxed);  // not shared yet
  if (std::exchange(old, nullptr) != nullptr) {
    *slot = &entry;
  } else {
    table_.Add(entry);
  }
  page_bytes_ += charge;
  high_priority_bytes_ += entry.high_priority ? charge : 0;
  bytes_in_epoch_ += charge;
  if (bytes_in_epoch_ >= capacity_ / kEpochsPerCapacity) {
    bytes_in_epoch_ = 0;
    ++epoch_;
  }
  return true;
}

// Drops the oldest unpinned pages until `is_enough(bytes, count)` of them are gone, and says
// whether it got there. For an insert it drops none unless it does.
template <typename IsEnough>
bool PageStore::Evict(Change& change, bool for_insert, IsEnough is_enough) {
  if (is_enough(0, 0)) return true;
  const PinBoard::Pinned pinned = pins_.Snapshot(/*exact=*/false);
  const uint32_t now = epoch_;
  absl::InlinedVector<PageEntry*, kMaxEvictionBatch> victims;
  absl::InlinedVector<PageEntry*, 8> spared;
  bool enough = false;

  const absl::Cleanup settle = [&] {
    spared_count_ += spared.size();
    for (PageEntry* const entry : spared) {
      ParkIfCounted(*entry);
      Refile(change, *entry, now);  // being held is being used
    }
    for (PageEntry* const entry : victims) {
      if (for_insert && !enough) {
        Refile(change, *entry, entry->filed.epoch);
      } else {
        DropUnordered(change, *entry);
        ++evicted_count_;
      }
    }
  };

  uint64_t bytes = 0;
  uint64_t high_priority_bytes = high_priority_bytes_;
  while (PageEntry* const entry = NextVictim(now, high_priority_bytes)) {
    const uint64_t charge = entry->charge();
    if (enough && (!for_insert || victims.size() >= kMaxEvictionBatch ||
                   bytes + charge > capacity_ / kBatchesPerCapacity))
      break;
    const bool is_pinned = IsPinned(*entry, pinned);
    is_pinned ? spared.push_back(entry) : victims.push_back(entry);
    OrderOf(*entry).Remove(*entry);
    if (is_pinned) continue;
    table_.Prefetch(entry->hash);
    bytes += charge;
    high_priority_bytes -= entry->high_priority ? charge : 0;
    enough = enough || is_enough(bytes, victims.size());
  }
  return enough;
}

PageEntry* PageStore::NextVictim(uint32_t now, uint64_t high_priority_bytes) {
  PageEntry* const normal = orders_[0].Oldest(now);
  if (normal != nullptr &&
      high_priority_bytes <= PercentOf(capacity_, options_.high_priority_percent)) {
    return normal;
  }
  PageEntry* const high = orders_[1].Oldest(now);
  if (high == nullptr || normal == nullptr) return high != nullptr ? high : normal;
  return PageOrder::IsLater(normal->filed.epoch, high->filed.epoch) ? high : normal;
}

PageEntry* PageStore::NextVictimOrParked(uint32_t now) {
  PageEntry* const victim = NextVictim(now, high_priority_bytes_);
  return victim != nullptr ? victim : parked_.Oldest(now);
}

// For an entry that has left its order. If there is no memory to put it back, it must go.
void PageStore::Refile(Change& change, PageEntry& entry, uint32_t epoch) {
  try {
    OrderOf(entry).Add(entry, epoch);
  } catch (const std::bad_alloc&) {
    DropUnordered(change, entry);
  }
}

// The caller holds a counted reference.
void PageStore::Unpark(PageEntry& entry) noexcept {
  Change change(*this);
  if ((entry.references & PageEntry::kParkedBit) == 0) return;
  parked_.Remove(entry);
  entry.references &= ~PageEntry::kParkedBit;
  Refile(change, entry, epoch_);
}

// For an entry that has left its order: everything but taking it out of the table.
void PageStore::Forget(Change& change, PageEntry& entry) {
  const uint64_t charge = entry.charge();
  page_bytes_ -= charge;
  high_priority_bytes_ -= entry.high_priority ? charge : 0;
  if (entry.is_member) groups_.Remove(entry);
  if ((entry.references & PageEntry::kParkedBit) != 0) entry.references &= ~PageEntry::kParkedBit;
  entry.next_dropped = std::exchange(change.dropped, &entry);
}

void PageStore::Drop(Change& change, PageEntry& entry) {
  OrderOf(entry).Remove(entry);
  DropUnordered(change, entry);
}

void PageStore::DropUnordered(Change& change, PageEntry& entry) {
  Forget(change, entry);
  table_.Remove(entry);
}

bool PageStore::Erase(std::string_view key) {
  if (InForkedChild()) return false;
  const uint32_t hash = HashOf(key);
  Change change(*this);
  const PageTable::Slot* const slot = table_.Find(hash, KeySpace::kHost, key);
  if (slot != nullptr) Drop(change, *slot->load());
  tickets_.VoidKey(key);
  return slot != nullptr;
}

void PageStore::Invalidate(const Invalidation& what) {
  if (InForkedChild()) return;
  Change change(*this);
  if (what.scope == Invalidation::Scope::kEverything) {
    for (const uint32_t now = epoch_; PageEntry* const entry = NextVictimOrParked(now);)
      Drop(change, *entry);
  } else {
    for (PageEntry* const entry : groups_.Covered(what)) Drop(change, *entry);
  }
  tickets_.Void(what);
}

void PageStore::SetCapacity(uint64_t capacity_bytes) {
  if (InForkedChild() || !options_.enabled) return;
  Change change(*this);
  capacity_ = capacity_bytes;
  // The table is paid for as it shrinks, so aim at the pages first.
  const auto evict_down_to = [&](uint64_t limit) {
    const uint64_t excess = SaturatingSub(page_bytes_, limit);
    Evict(change, false, [excess](uint64_t freed_bytes, size_t) { return freed_bytes >= excess; });
    for (const uint32_t now = epoch_; page_bytes_ > limit; ++evicted_count_) {
      Drop(change, *NextVictimOrParked(now));
    }
    table_.ShrinkIfSparse();
  };
  evict_down_to(capacity_);
  while (UsedBytes() > capacity_) {
    evict_down_to(page_bytes_ - std::min(UsedBytes() - capacity_, page_bytes_ / 8 + 1));
  }
}

uint64_t PageStore::Shrink(uint64_t bytes) {
  if (InForkedChild()) return 0;
  Change change(*this);
  const uint64_t before = UsedBytes();
  Evict(change, false, [bytes](uint64_t freed_bytes, size_t) { return freed_bytes >= bytes; });
  table_.ShrinkIfSparse();
  return before - UsedBytes();
}

uint64_t PageStore::spared_count() const {
  const MutexLock lock(mutex_);
  return spared_count_;
}

PageCacheStats PageStore::stats() const {
  if (InForkedChild()) return {};
  PageCacheStats stats;
  stats.hit_count = pins_.hit_count();
  stats.miss_count = pins_.miss_count();
  stats.detached_bytes = detached_bytes_;
  stats.load_latency = load_latency_.Get();
  const MutexLock lock(mutex_);
  stats.capacity_bytes = capacity_;
  stats.used_bytes = UsedBytes();
  stats.page_count = table_.size();
  stats.insert_count = insert_count_;
  stats.evicted_count = evicted_count_;
  stats.refused_count = refused_count_;
  return stats;
}

}  // namespace datacache::internal
