#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

#include "base/sync/histogram.h"
#include "base/sync/shared_counters.h"
#include "datacache/metrics.h"

namespace datacache::internal {

// Adds its own lifetime to a counter of time.
class ScopedTimer {
 public:
  explicit ScopedTimer(std::chrono::nanoseconds& total) : total_(total) {}
  ~ScopedTimer() { total_ += std::chrono::steady_clock::now() - start_; }

 private:
  std::chrono::nanoseconds& total_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// The totals of all files, writers and warm-ups of one cache. Thread-safe, and without locks.
class ScanMetrics {
 public:
  void Add(const ReadCounters& delta) { reads_.Add(delta); }
  void OnUncacheableFile() { ++uncacheable_file_count_; }
  void OnReadServedByCache(std::chrono::nanoseconds time) { cache_read_latency_.Add(time); }
  void OnPeerCall(std::chrono::nanoseconds time) { peer_read_latency_.Add(time); }
  void OnSourceSuccess(std::chrono::nanoseconds time) { source_read_latency_.Add(time); }
  void OnSourceError(StatusCode code) { source_errors_.Add(code); }
  void OnSourceException() { ++source_exception_count_; }

  ReadCounters reads() const { return reads_.Get(); }

  // Leaves the fields that describe the fill queue and the prefetch threads at 0.
  ScanStats Get() const {
    return {.reads = reads(),
            .uncacheable_file_count = uncacheable_file_count_,
            .source_errors = source_errors_.Get(),
            .source_exception_count = source_exception_count_,
            .cache_read_latency = cache_read_latency_.Get(),
            .source_read_latency = source_read_latency_.Get(),
            .peer_read_latency = peer_read_latency_.Get()};
  }

 private:
  StripedCounters<ReadCounters> reads_;
  std::atomic<uint64_t> uncacheable_file_count_ = 0;
  ErrorCounts source_errors_;
  std::atomic<uint64_t> source_exception_count_ = 0;
  LatencyRecorder cache_read_latency_;
  LatencyRecorder source_read_latency_;
  LatencyRecorder peer_read_latency_;
};

}  // namespace datacache::internal
