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

#include "datacache/latency.h"
#include "datacache/status.h"

namespace datacache::internal {

class LatencyRecorder {
 public:
  void Add(std::chrono::nanoseconds time) {
    const auto nanos = static_cast<uint64_t>(std::max<int64_t>(time.count(), 1));
    const auto bucket = static_cast<size_t>(std::bit_width((nanos - 1) / 1000));
    ++counts_[std::min(bucket, counts_.size() - 1)];
    total_nanos_ += time.count();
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
    LatencyHistogram histogram{.total_time = std::chrono::nanoseconds(total_nanos_)};
    std::copy(counts_.begin(), counts_.end(), histogram.counts.begin());
    return histogram;
  }

 private:
  std::array<std::atomic<uint64_t>, LatencyHistogram::kBucketCount> counts_{};
  std::atomic<int64_t> total_nanos_ = 0;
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
