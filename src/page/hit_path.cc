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
bool IsShort(std::string_view key) { return key.size() - 16 <= 16; }

[[gnu::always_inline]] inline uint64_t Difference(const char* a, const char* b, size_t at) {
  uint64_t words[2];
  std::memcpy(&words[0], a + at, 8);
  std::memcpy(&words[1], b + at, 8);
  return words[0] ^ words[1];
}

[[gnu::always_inline]] inline bool HasKey(const PageEntry& entry, KeySpace space,
                                          std::string_view key) {
  if (entry.key_size != key.size() || entry.space != space) return false;
  if (!IsShort(key)) return entry.key() == key;
  const char* const a = entry.key().data();
  const char* const b = key.data();
  return (Difference(a, b, 0) | Difference(a, b, 8) | Difference(a, b, key.size() - 16) |
          Difference(a, b, key.size() - 8)) == 0;
}

[[gnu::always_inline]] inline uint32_t HashKey(std::string_view key, uint64_t seed) {
  return static_cast<uint32_t>(XXH3_64bits_withSeed(key.data(), key.size(), seed));
}

}  // namespace

uint32_t PageStore::HashOf(std::string_view key) const { return HashKey(key, hash_seed_); }

// Epochs and stamps only steer eviction, so they need no ordering.
inline void PageStore::OnHit(ThreadPins& pins, PageEntry& entry, bool counts) {
  if (counts && (ThreadPins::Increment(pins.hit_count) &
                 hits_per_epoch_mask_.load(std::memory_order_relaxed)) == 0) {
    epoch_.fetch_add(1, std::memory_order_relaxed);
  }
  const uint32_t now = epoch_.load(std::memory_order_relaxed);
  if (now - entry.stamp.load(std::memory_order_relaxed) >
      fresh_epochs_.load(std::memory_order_relaxed))
    entry.stamp.store(now, std::memory_order_relaxed);
}

// The common case and nothing else: a short key, the first candidate, and this thread's first slot.
// It is bound by memory, so it must be few enough instructions for the processor to overlap
// successive lookups.
[[gnu::always_inline]] inline PageHandle PageStore::FindQuickly(std::string_view key) {
  const uint32_t thread = AssignedThreadIndex();
  if (thread >= kMaxIndexedThreads || !fork_guard_.SurelyInParent()) [[unlikely]]
    return FindSlowly(key);
  const PageTable::Version version = table_.version();
  const PageTable::Slot* const slot = PageTable::FirstCandidate(version, HashKey(key, hash_seed_));
  ThreadPins& pins = pins_.Of(thread);
  PinSlot& pin = pins.kept[0];
  if (slot == nullptr || pin.pinned.load(std::memory_order_acquire) != nullptr) [[unlikely]]
    return FindSlowly(key);

  PageEntry* const entry =
      slot->load(std::memory_order_relaxed);  // not followed until loaded again
  pins_.Post(pin, entry);
  if (entry == nullptr || *slot != entry || table_.version() != version ||
      !HasKey(*entry, KeySpace::kHost, key)) [[unlikely]] {
    return UnpinAndFind(key, pin);
  }
  OnHit(pins, *entry, true);
  return {entry, &pin, this};
}

[[gnu::noinline]] PageHandle PageStore::FindSlowly(std::string_view key) {
  return Find(KeySpace::kHost, key, true);
}

[[gnu::noinline]] PageHandle PageStore::UnpinAndFind(std::string_view key, PinSlot& pin) {
  Unpin(pin);
  return FindSlowly(key);
}

// A constant size leaves one multiplication of the hash and two loads of the comparison.
template <size_t kSize>
[[gnu::noinline, gnu::flatten]] PageHandle PageStore::FindOfSize(const char* key) {
  return FindQuickly({key, kSize});
}

[[gnu::noinline, gnu::flatten]] PageHandle PageStore::FindShort(std::string_view key) {
  return IsShort(key) ? FindQuickly(key) : FindSlowly(key);
}

[[gnu::noinline, gnu::flatten]] PageHandle PageStore::Find(KeySpace space, std::string_view key,
                                                           bool counts) {
  if (InForkedChild()) return {};
  const uint32_t hash = HashKey(key, hash_seed_);
  const uint32_t thread = ThreadIndex();
  ThreadPins& pins = pins_.Of(thread);
  std::optional<MutexLock> shared;
  if (thread == kMaxIndexedThreads) shared.emplace(pins_.shared_mutex());
  PinSlot* const kept = shared ? nullptr : pins.FreeSlot();
  PinSlot& pin = kept != nullptr ? *kept : pins.passing;

  PageEntry* entry = nullptr;
  for (bool changed = true; changed;) {
    const PageTable::Version version = table_.version();
    changed = false;
    const bool stopped = PageTable::Probe(version, hash, [&](const PageTable::Slot& slot) {
      entry = slot.load(std::memory_order_relaxed);  // not followed until loaded again
      if (entry == nullptr) return false;
      pins_.Post(pin, entry);
      changed = slot != entry || table_.version() != version;
      return changed || HasKey(*entry, space, key);
    });
    if (stopped) continue;
    entry = nullptr;
    changed = table_.version() != version;
  }

  PageHandle handle;
  if (entry != nullptr) {
    OnHit(pins, *entry, counts);
    if (kept != nullptr) {
      if (kept->watch_count != 0) DropClearedReferences();  // for a candidate that it held before
      return {entry, kept, this};
    }
    handle = Share(*entry);
  } else if (counts) {
    ThreadPins::Increment(pins.miss_count);
  }
  const bool is_watched = pins_.Clear(pin);
  shared.reset();
  if (is_watched) DropClearedReferences();
  return handle;
}

}  // namespace internal

PageHandle PageCache::Lookup(std::string_view key) {
  if (key.size() == 16) return impl_->FindOfSize<16>(key.data());
  if (key.size() == sizeof(PageKey)) return impl_->FindOfSize<sizeof(PageKey)>(key.data());
  return impl_->FindShort(key);
}

void PageHandle::Release() noexcept {
  if (pin_ != nullptr) {
    store_->Unpin(*pin_);
  } else {
    store_->DropReference(*entry_);
  }
}

}  // namespace datacache
