#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>

namespace datacache {

// Counts how often an operation took how long.
struct LatencyHistogram {
  static constexpr size_t kBucketCount = 26;

  // The upper limit of a bucket: 1 µs for the first, doubling up to 17 s. The last has no limit.
  static constexpr std::chrono::microseconds LimitOf(size_t bucket) {
    return std::chrono::microseconds(int64_t{1} << bucket);
  }

  // Not cumulative: a bucket has the times above the previous bucket's limit, up to its own.
  std::array<uint64_t, kBucketCount> counts{};
  std::chrono::nanoseconds total_time{};
};

}  // namespace datacache
