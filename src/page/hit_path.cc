// Everything that a hit runs, in one file so that it is inlined into the public calls.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstring>

#include "datacache/page_cache.h"
#include "page/page_store.h"

namespace datacache {
namespace internal {
namespace {

// Most keys are a few words long, for which a call of memcmp costs more than the comparison.
inline bool SameKey(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  if (a.size() < 16 || a.size() > 32) return a == b;
  const size_t tail = a.size() - 16;
  return std::memcmp(a.data(), b.data(), 16) == 0 &&
         std::memcmp(a.data() + tail, b.data() + tail, 16) == 0;
}

[[gnu::always_inline]] inline uint32_t HashKey(std::string_view key, uint64_t seed) {
  return static_cast<uint32_t>(XXH3_64bits_withSeed(key.data(), key.size(), seed));
}

}  // namespace

uint32_t PageStore::HashOf(std::string_view key) const { return HashKey(key, hash_seed_); }

[[gnu::flatten]] PageHandle PageStore::Find(KeySpace space, std::string_view key, bool counts) {
  if (InForkedChild()) return {};
  const uint32_t hash = HashKey(key, hash_seed_);
  for (;;) {
    const PageTable::Version version = table_.version();
    PageEntry* entry = nullptr;
    PinBoard::Pin pin{};
    bool changed = false;
    const bool stopped = PageTable::Probe(version, hash, [&](PageTable::Slot& slot) {
      entry = slot.load(std::memory_order_relaxed);  // not followed before it is loaded again
      if (entry == nullptr) return false;
      __builtin_prefetch(&entry->stamp);
      __builtin_prefetch(reinterpret_cast<const char*>(entry + 1) + 15);
      pin = pins_.Post(entry);
      changed = slot != entry || table_.version() != version;
      if (!changed && entry->space == space && SameKey(entry->key(), key)) return true;
      if (pin.slot->Clear()) DropReference(*entry);
      return changed;
    });
    if (changed || (!stopped && table_.version() != version)) continue;
    if (!stopped) {
      if (counts) pins_.CountMiss();
      return {};
    }

    // Epochs and stamps only steer eviction, so they need no ordering.
    if (counts &&
        (pin.slot->CountHit() & hits_per_epoch_mask_.load(std::memory_order_relaxed)) == 0) {
      epoch_.fetch_add(1, std::memory_order_relaxed);
    }
    const uint32_t now = epoch_.load(std::memory_order_relaxed);
    if (entry->stamp.load(std::memory_order_relaxed) != now) {
      entry->stamp.store(now, std::memory_order_relaxed);
    }
    if (pin.may_keep) return {entry, pin.slot, this};
    PageHandle counted = Share(*entry);
    if (pin.slot->Clear()) DropReference(*entry);
    return counted;
  }
}

}  // namespace internal

PageHandle PageCache::Lookup(std::string_view key) {
  return impl_->Lookup(internal::KeySpace::kHost, key);
}

void PageHandle::Release() noexcept {
  if (pin_ == nullptr || pin_->Clear()) store_->DropReference(*entry_);
}

}  // namespace datacache
