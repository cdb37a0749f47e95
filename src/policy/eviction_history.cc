#include "policy/eviction_history.h"

#include <algorithm>
#include <utility>

#include "base/arithmetic.h"

namespace datacache::internal {
namespace {

constexpr uint64_t kMinHistoryKeys = 1024;
constexpr size_t kLastingWays = 2;
constexpr uint64_t kLastingOverwritePeriod = 8;

uint32_t TagOf(uint64_t key) { return static_cast<uint32_t>(key >> 32); }

}  // namespace

void EvictionHistory::FitTo(uint64_t cached_count) {
  const uint64_t wanted = std::max(2 * cached_count, kMinHistoryKeys) / kWays;
  if (wanted <= bucket_count_ + bucket_count_ / 2 && wanted >= bucket_count_ / 4) return;
  memory_ = Mapping(wanted * sizeof(Bucket));
  bucket_count_ = wanted;
}

// The key is mixed again, because the keys of a sample have the same low bits.
EvictionHistory::Bucket& EvictionHistory::BucketOf(uint64_t key) const {
  return reinterpret_cast<Bucket*>(memory_.bytes().data())[Mix64(key) % bucket_count_];
}

void EvictionHistory::Remember(uint64_t key, uint64_t stamp, uint64_t useless_stamp) {
  Bucket& bucket = BucketOf(key);
  uint64_t* const first = bucket.stamps.data();
  uint64_t* oldest = std::min_element(first, first + kWays);
  if (*oldest > useless_stamp && Mix64(stamp) % kLastingOverwritePeriod != 0) {
    oldest = std::min_element(first, first + kWays - kLastingWays);
  }
  *oldest = stamp;
  bucket.tags[static_cast<size_t>(oldest - first)] = TagOf(key);
}

uint64_t EvictionHistory::Take(uint64_t key) {
  if (bucket_count_ == 0) return 0;
  Bucket& bucket = BucketOf(key);
  for (size_t way = 0; way < kWays; ++way) {
    if (bucket.tags[way] == TagOf(key) && bucket.stamps[way] != 0) {
      return std::exchange(bucket.stamps[way], 0);
    }
  }
  return 0;
}

}  // namespace datacache::internal
