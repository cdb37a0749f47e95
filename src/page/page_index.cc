// Everything that a hit runs is in this file, including PageCache::Lookup and PageHandle::Release,
// so that the compiler can inline it all.
#include "page/page_index.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstring>
#include <optional>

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

uint32_t PageIndex::HashOf(std::string_view key) const { return HashKey(key, hash_seed_); }

inline void PageIndex::OnHit(ThreadSlots& pins, PageEntry& entry, bool counts) {
  if (counts) clock_.OnHitCounted(ThreadSlots::Increment(pins.hit_count));
  clock_.Stamp(entry);
}

// Handles only the common case: a short key, found in the first candidate slot of the table, and
// pinned by this thread's first hazard slot. A lookup mostly waits for memory, so this must have
// few enough instructions for the processor to overlap successive lookups.
[[gnu::always_inline]] inline PageHandle PageIndex::FindQuickly(std::string_view key) {
  const uint32_t thread = AssignedThreadIndex();
  if (thread >= kMaxIndexedThreads || !fork_guard_.SurelyInParent()) [[unlikely]]
    return FindSlowly(key);
  const PageTable::Version version = table_.version();
  const PageTable::Slot* const slot = PageTable::FirstCandidate(version, HashKey(key, hash_seed_));
  ThreadSlots& pins = reclaimer_.hazards().Of(thread);
  HazardSlot& pin = pins.kept[0];
  if (slot == nullptr || pin.pinned.load(std::memory_order_acquire) != nullptr) [[unlikely]]
    return FindSlowly(key);

  PageEntry* const entry =
      slot->load(std::memory_order_relaxed);  // not dereferenced until it is checked below
  reclaimer_.hazards().Publish(pin, entry);
  if (entry == nullptr || *slot != entry || table_.version() != version ||
      !HasKey(*entry, KeySpace::kHost, key)) [[unlikely]] {
    return UnpinAndFind(key, pin);
  }
  OnHit(pins, *entry, true);
  return {entry, &pin, &reclaimer_};
}

[[gnu::noinline]] PageHandle PageIndex::FindSlowly(std::string_view key) {
  return Find(KeySpace::kHost, key, true);
}

[[gnu::noinline]] PageHandle PageIndex::UnpinAndFind(std::string_view key, HazardSlot& pin) {
  reclaimer_.Unpin(pin);
  return FindSlowly(key);
}

// With a constant key size, the hash is one multiplication and the comparison is two loads.
template <size_t kSize>
[[gnu::noinline, gnu::flatten]] PageHandle PageIndex::FindOfSize(const char* key) {
  return FindQuickly({key, kSize});
}

[[gnu::noinline, gnu::flatten]] PageHandle PageIndex::FindShort(std::string_view key) {
  return IsShort(key) ? FindQuickly(key) : FindSlowly(key);
}

[[gnu::noinline, gnu::flatten]] PageHandle PageIndex::Find(KeySpace space, std::string_view key,
                                                           bool counts) {
  if (InForkedChild()) return {};
  const uint32_t hash = HashKey(key, hash_seed_);
  const uint32_t thread = ThreadIndex();
  ThreadSlots& pins = reclaimer_.hazards().Of(thread);
  std::optional<MutexLock> shared;
  if (thread == kMaxIndexedThreads) shared.emplace(reclaimer_.hazards().shared_mutex());
  HazardSlot* const kept = shared ? nullptr : pins.FreeSlot();
  HazardSlot& pin = kept != nullptr ? *kept : pins.transient;

  PageEntry* entry = nullptr;
  for (bool changed = true; changed;) {
    const PageTable::Version version = table_.version();
    changed = false;
    const bool stopped = PageTable::Probe(version, hash, [&](const PageTable::Slot& slot) {
      entry = slot.load(std::memory_order_relaxed);  // not dereferenced until it is checked below
      if (entry == nullptr) return false;
      reclaimer_.hazards().Publish(pin, entry);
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
      // The slot may be watched for an earlier candidate that it pinned during this lookup.
      if (kept->watch_count != 0) reclaimer_.DropClearedReferences();
      return {entry, kept, &reclaimer_};
    }
    handle = reclaimer_.Share(*entry);
  } else if (counts) {
    ThreadSlots::Increment(pins.miss_count);
  }
  const bool is_watched = reclaimer_.hazards().Clear(pin);
  shared.reset();
  if (is_watched) reclaimer_.DropClearedReferences();
  return handle;
}

}  // namespace internal

PageHandle PageCache::Lookup(std::string_view key) {
  impl_->CatchUp();
  if (key.size() == 16) return impl_->index().FindOfSize<16>(key.data());
  if (key.size() == sizeof(PageKey)) return impl_->index().FindOfSize<sizeof(PageKey)>(key.data());
  return impl_->index().FindShort(key);
}

void PageHandle::Release() noexcept {
  if (pin_ != nullptr) {
    reclaimer_->Unpin(*pin_);
  } else {
    reclaimer_->DropReference(*entry_);
  }
}

}  // namespace datacache
