#include "policy/eviction_history.h"

#include <algorithm>
#include <new>
#include <utility>

namespace datacache::internal {
namespace {

constexpr uint64_t kHistoryPerCachedKey = 4;
constexpr uint64_t kMinHistoryKeys = 4096;

uint16_t TagOf(uint64_t key) { return static_cast<uint16_t>(key >> 48); }

std::optional<EvictionHistory::Entry> EntryInSlot(uint64_t slot) {
  if (slot == 0) return std::nullopt;
  return EvictionHistory::Entry{slot >> 24, UseProfile(static_cast<uint8_t>(slot >> 16))};
}

}  // namespace

bool EvictionHistory::FitTo(uint64_t cached_count) try {
  const uint64_t wanted =
      std::max(kHistoryPerCachedKey * cached_count, kMinHistoryKeys) / std::tuple_size_v<Bucket>;
  if (wanted <= bucket_count_ + bucket_count_ / 2 && wanted >= bucket_count_ / 4) return false;
  memory_ = Mapping(wanted * sizeof(Bucket));
  bucket_count_ = wanted;
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

EvictionHistory::Bucket& EvictionHistory::BucketOf(uint64_t key) const {
  return reinterpret_cast<Bucket*>(memory_.bytes().data())[key % bucket_count_];
}

std::optional<EvictionHistory::Entry> EvictionHistory::Remember(uint64_t key, Entry entry) {
  if (bucket_count_ == 0) return entry;
  const uint64_t slot = entry.tick << 24 | uint64_t{entry.profile.code()} << 16 | TagOf(key);
  return EntryInSlot(std::exchange(*std::ranges::min_element(BucketOf(key)), slot));
}

std::optional<EvictionHistory::Entry> EvictionHistory::Take(uint64_t key) {
  if (bucket_count_ == 0) return std::nullopt;
  for (uint64_t& slot : BucketOf(key)) {
    if (slot != 0 && static_cast<uint16_t>(slot) == TagOf(key))
      return EntryInSlot(std::exchange(slot, 0));
  }
  return std::nullopt;
}

}  // namespace datacache::internal
