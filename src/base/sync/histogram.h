// Metrics that are more than a sum: a histogram of latencies, and counts of errors by code. Both
// are thread-safe and take no lock.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <chrono>
#include <cstdint>
#include <map>

#include "base/sync/shared_counters.h"
#include "datacache/latency.h"
#include "datacache/status.h"

namespace datacache::internal {

class LatencyRecorder {
 public:
  void Add(std::chrono::nanoseconds time) {
    const auto nanos = static_cast<uint64_t>(std::max<int64_t>(time.count(), 1));
    const auto bucket = static_cast<size_t>(std::bit_width((nanos - 1) / 1000));
    words_.AddTo(std::min(bucket, kBucketCount - 1), 1);
    words_.AddTo(kBucketCount, static_cast<uint64_t>(time.count()));
  }

  // Runs `work` and records how long it took. Nothing is recorded if it throws.
  template <typename Work>
  auto Time(const Work& work) {
    const auto start = std::chrono::steady_clock::now();
    auto result = work();
    Add(std::chrono::steady_clock::now() - start);
    return result;
  }

  LatencyHistogram Get() const {
    const auto words = words_.Get();
    LatencyHistogram histogram{.total_time = std::chrono::nanoseconds(words[kBucketCount])};
    std::copy_n(words.begin(), kBucketCount, histogram.counts.begin());
    return histogram;
  }

 private:
  static constexpr size_t kBucketCount = LatencyHistogram::kBucketCount;

  StripedCounters<std::array<uint64_t, kBucketCount + 1>> words_;  // the counts, then the total
};

class ErrorCounts {
 public:
  void Add(StatusCode code) { ++counts_[static_cast<size_t>(code) % counts_.size()]; }

  std::map<StatusCode, uint64_t> Get() const {
    std::map<StatusCode, uint64_t> counts;
    for (size_t i = 0; i < counts_.size(); ++i) {
      if (const uint64_t count = counts_[i]; count > 0) counts[static_cast<StatusCode>(i)] = count;
    }
    return counts;
  }

 private:
  std::array<std::atomic<uint64_t>, 32> counts_{};
};

}  // namespace datacache::internal
