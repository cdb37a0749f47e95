// How TTLs and the times of events are stored.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

namespace datacache::internal {

// A stored TTL is a number of seconds, or 0 if none was given. This value means that the file has
// no TTL, even if its table has one.
inline constexpr uint32_t kNoTtl = UINT32_MAX;

inline uint32_t StoredTtl(std::optional<std::chrono::seconds> ttl) {
  if (!ttl) return 0;
  if (ttl->count() <= 0) return kNoTtl;
  return static_cast<uint32_t>(std::min<int64_t>(ttl->count(), kNoTtl - 1));
}

// A stamp has Unix seconds in its high bits and a counter in its low bits. Stamps always grow, so
// they give the order of events. Unless the clock went back, they also give the time.
inline constexpr int kStampCounterBits = 28;
inline uint64_t SecondsOfStamp(uint64_t stamp) { return stamp >> kStampCounterBits; }
inline uint64_t StampAfter(uint64_t stamp, uint32_t now_seconds) {
  return std::max(stamp + 1, uint64_t{now_seconds} << kStampCounterBits);
}

}  // namespace datacache::internal
