#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>

namespace datacache {

// How long something took, each time.
struct LatencyHistogram {
  static constexpr size_t kBucketCount = 26;

  // 1 µs, doubling up to 17 s. The last bucket has no limit.
  static constexpr std::chrono::microseconds LimitOf(size_t bucket) {
    return std::chrono::microseconds(int64_t{1} << bucket);
  }

  std::array<uint64_t, kBucketCount> counts{};  // above the limit before, up to its own
  std::chrono::nanoseconds total_time{};
};

}  // namespace datacache
