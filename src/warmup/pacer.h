#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "base/os/clock.h"
#include "base/sync/mutex.h"

namespace datacache::internal {

// Spaces requests so that they keep to a rate. Idle time is not saved up for a later burst.
// Thread-safe; no other lock is taken under its lock.
class Pacer {
 public:
  explicit Pacer(uint64_t bytes_per_second)
      : bytes_per_second_(static_cast<double>(bytes_per_second)) {}

  // Returns the time at which a request of this size may start.
  SteadyTime Reserve(uint64_t bytes, SteadyTime now) {
    const MutexLock lock(mutex_);
    const SteadyTime start = std::max(free_at_, now);
    const std::chrono::duration<double> time(static_cast<double>(bytes) / bytes_per_second_);
    free_at_ = start + std::chrono::duration_cast<SteadyTime::duration>(time);
    return start;
  }

 private:
  const double bytes_per_second_;
  Mutex mutex_;
  SteadyTime free_at_ ABSL_GUARDED_BY(mutex_){};
};

}  // namespace datacache::internal
